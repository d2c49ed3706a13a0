"""The figures that the project is held to, on the data that ODT_DATA names."""

import json
import os

import pytest

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.kit import Result, odt


@pytest.fixture
def manhattan(data):
    city = data / "manhattan"
    files = {"network": "network", "demand": "demand.csv", "fleet": "fleet-1000.csv"}
    terms = {"max_wait": 300, "max_delay": 600, "dwell": 0}
    return {name: city / file for name, file in files.items()} | terms


def flags(settings):
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


@pytest.mark.parametrize(
    ("demand", "strategy", "km"),
    [
        ("swap", "insertion", 22),
        ("bundle", "insertion", 15),
        ("swap", "ornina", 21),
        ("bundle", "ornina", 13),
    ],
)
def test_the_papers_worked_examples(run, data, demand, strategy, km):
    case = data.parent / "cases/ornina"
    files = {
        "network": case / "network",
        "fleet": case / "fleet.csv",
        "demand": case / f"{demand}.csv",
    }
    terms = {"strategy": strategy, "idle": "stay", "dwell": 0, "max_delay": 3600}
    summary = run.world(open_world(None, files | terms, SERVICES)).summary
    assert (summary["served"], summary["vehicle_km"]) == (2, km)


@pytest.mark.slow
def test_manhattan_by_insertion_matches_a_central_dispatcher_and_repeats_exactly(
    manhattan, tmp_path
):
    job = flags(manhattan | {"strategy": "insertion", "idle": "stay"})
    for seed in ("1", "2"):
        done = odt(
            "replay",
            *job,
            "--out",
            tmp_path / seed,
            "--json",
            env=os.environ | {"PYTHONHASHSEED": seed},
        )
    assert json.loads(done.stdout)["served_share"] >= 0.90
    assert (tmp_path / "1/requests.csv").read_bytes() == (tmp_path / "2/requests.csv").read_bytes()
    assert Result(tmp_path / "1").violations() == []


@pytest.mark.slow
def test_manhattan_with_the_defaults(run, manhattan):
    summary = run.world(open_world(None, manhattan, SERVICES)).summary
    assert summary["served_share"] >= 0.98
    assert summary["km_per_rider"] <= 1.80


@pytest.mark.slow
def test_manhattan_with_250_m_of_range(run, manhattan):
    assert (
        run.world(open_world(None, manhattan | {"range": 250}, SERVICES)).summary["served_share"]
        >= 0.95
    )


@pytest.mark.slow
def test_manhattan_drives_less_with_trading(run, manhattan):
    traded, inserted = (
        run.world(
            open_world(None, manhattan | {"idle": "stay", "strategy": strategy}, SERVICES)
        ).summary
        for strategy in ("ornina", "insertion")
    )
    assert traded["km_per_rider"] <= 0.98 * inserted["km_per_rider"]
