import pytest

from odt_stream.formats.streets import cache as network_cache
from odt_stream.formats.streets.reader import read_network
from tests.kit import street


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """Networks are cached apart for each test."""
    monkeypatch.setattr(network_cache, "cache_folder", lambda: tmp_path / "cache")
    return tmp_path / "cache"


@pytest.fixture
def streets(tmp_path):
    return read_network(street(tmp_path / "street"))
