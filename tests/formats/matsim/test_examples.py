"""MATSim's own examples, from the data that ODT_DATA names."""

import pytest

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.matsim.examples import MIELEC, expected, holzkirchen, measured

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("label", MIELEC)
def test_mielec_runs_unchanged(data, label):
    folder, name = data / "matsim/mielec", MIELEC[label]
    ours = measured(folder / name)
    assert ours.violations == []
    assert ours.requests == (376 if label == "stops" else 388)
    if label in ("stops", "service area"):
        assert ours.rejected < expected(folder)[name][0]
    if label == "electric":
        assert ours.charged_kwh > 0
    if label == "stops":
        assert ours.wait_s <= expected(folder)[name][1]


def test_holzkirchen_runs_with_its_shifts_breaks_and_chargers(data, run, tmp_path):
    world = open_world(holzkirchen(data / "matsim/holzkirchen", tmp_path), {}, SERVICES)
    assert sum(bool(shift.times.rest) for v in world.fleet for shift in v.shifts) == 30
    assert [charger.plugs for charger in world.chargers] == [5, 20]
    assert all(vehicle.battery for vehicle in world.fleet)
    summary = run.world(world).summary
    assert summary["served_share"] > 0.95
    assert summary["charged_kwh"] > 0
