"""The scenario and the scripts in replay/."""

import csv
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES

REPLAY = Path(__file__).parents[1] / "replay"


def script(path, *arguments):
    command = [sys.executable, path, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=True)


def test_the_papers_scenario_has_40_sources_and_71_roads_in_steps_of_40_m():
    streets = open_world(REPLAY / "ornina/scenario.toml", {}, SERVICES).router.streets
    sources = [node for name, node in streets.index.items() if name.startswith("s")]
    road_ends = sum(streets.edges.first[node + 1] - streets.edges.first[node] for node in sources)
    assert (len(sources), road_ends) == (40, 2 * 71)
    assert set(streets.edges.length_cm.tolist()) == {4000}
    assert streets.in_core.all()


def test_the_scenarios_files_are_what_its_generator_writes(tmp_path):
    (tmp_path / "ornina").mkdir()
    script(shutil.copy(REPLAY / "ornina_city.py", tmp_path))
    written = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.csv")]
    assert len(written) == 4
    for name in written:
        assert (tmp_path / name).read_text() == (REPLAY / name).read_text()


@pytest.mark.slow
def test_planning_ahead_beats_greedy_in_the_papers_experiment(tmp_path):
    script(REPLAY / "ornina_experiment.py", "--seeds", 1, "--step", 16, "--out", tmp_path)
    with (tmp_path / "runs.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["vehicles"] == "19"]
    service = {row["strategy"]: float(row["service"]) for row in rows}
    assert service.pop("greedy") < min(service.values())
    assert (tmp_path / "ornina-experiment.png").stat().st_size > 0
