import pytest

from tests.runtime.kit import Deployment
from tests.runtime.nodes.loopback import Loopback


@pytest.fixture
def city(tmp_path):
    with Deployment(tmp_path) as deployment:
        yield deployment


@pytest.fixture
def loopback(tmp_path, monkeypatch):
    with Loopback(tmp_path / "state", monkeypatch) as nodes:
        yield nodes
