import pytest

from tests.formats.matsim.kit import Files


@pytest.fixture
def files(tmp_path):
    return Files(tmp_path / "scenario")
