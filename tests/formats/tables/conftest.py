import pytest

from odt_stream.formats.tables.demand import read_demand
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES
from tests.kit import write


@pytest.fixture
def read(tmp_path, streets):
    def read(text, streets=streets, **settings):
        path = write(tmp_path / "bookings.csv", text)
        return read_demand(path, streets, Settings.checked(settings, SERVICES).reading())

    return read


@pytest.fixture
def seconds(read):
    def seconds(*times, **settings):
        rows = "".join(f"\n{time};A;B" for time in times)
        return [
            b.time_ms / 1000 for b in read(f"time;origin;destination{rows}", **settings).bookings
        ]

    return seconds
