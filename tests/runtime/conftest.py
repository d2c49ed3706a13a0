import pytest

from tests.runtime.kit import Deployment


@pytest.fixture
def city(tmp_path):
    with Deployment(tmp_path) as deployment:
        yield deployment
