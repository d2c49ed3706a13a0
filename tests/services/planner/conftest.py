import pytest

from tests.journeys.kit import Cities


@pytest.fixture
def city(tmp_path):
    return Cities(tmp_path)
