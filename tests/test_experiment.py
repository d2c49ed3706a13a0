"""The scenario and the benchmarks in replay/."""

import ast
import csv
import importlib
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES

ROOT = Path(__file__).parents[1]
REPLAY = ROOT / "replay"
# These run in the environments of the programs that they time.
RIVALS_JOBS = {"ridepy_job", "ortools_job", "rivals_job"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text("utf-8")
    for path in sorted(REPLAY.glob("*/**/*.py"))
    if path.stem not in {"__init__", *RIVALS_JOBS}
}
BENCHMARKS = [
    name for name, source in MODULES.items() if "__main__" in source and ".harness." not in name
]


def script(path, *arguments):
    command = [sys.executable, path, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=600, check=True)


@pytest.mark.parametrize("name", MODULES)
def test_it_imports(name):
    assert importlib.import_module(name).__doc__


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
@pytest.mark.parametrize("name", BENCHMARKS)
def test_a_benchmark_starts_and_is_in_the_manual(name, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [name, "--help"])
    with pytest.raises(SystemExit, match=r"^0$"):
        runpy.run_module(name, run_name="__main__")
    assert "usage:" in capsys.readouterr().out
    pages = [*ROOT.glob("docs/*.md"), REPLAY / "ornina/scenario.toml"]
    assert any(f"python -m {name}" in page.read_text("utf-8") for page in pages)


def test_no_benchmark_or_oracle_imports_from_the_tests():
    """Imports inside functions count too."""
    for path in [*REPLAY.rglob("*.py"), *ROOT.glob("oracles/*.py")]:
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        names = [node.module or "" for node in nodes if isinstance(node, ast.ImportFrom)]
        names += [
            each.name for node in nodes if isinstance(node, ast.Import) for each in node.names
        ]
        assert "tests" not in {name.split(".")[0] for name in names}, path


@pytest.mark.parametrize(
    ("name", "flag"), [("instances.py", "--strategy"), ("ornina_experiment.py", "--seeds")]
)
def test_the_releases_commands_for_the_experiments_still_start(name, flag):
    assert flag in script(REPLAY / name, "--help").stdout


def test_the_papers_scenario_has_40_sources_and_71_roads_in_steps_of_40_m():
    streets = open_world(REPLAY / "ornina/scenario.toml", {}, SERVICES).router.streets
    sources = [node for name, node in streets.index.items() if name.startswith("s")]
    road_ends = sum(streets.edges.first[node + 1] - streets.edges.first[node] for node in sources)
    assert (len(sources), road_ends) == (40, 2 * 71)
    assert set(streets.edges.length_cm.tolist()) == {4000}
    assert streets.in_core.all()


def test_the_scenarios_files_are_what_its_generator_writes(tmp_path):
    script(shutil.copy(REPLAY / "ornina/city.py", tmp_path))
    written = [path.relative_to(tmp_path) for path in tmp_path.rglob("*.csv")]
    assert len(written) == 4
    for name in written:
        assert (tmp_path / name).read_text() == (REPLAY / "ornina" / name).read_text()


@pytest.mark.slow
def test_planning_ahead_beats_greedy_in_the_papers_experiment(tmp_path):
    script(REPLAY / "ornina_experiment.py", "--seeds", 1, "--step", 16, "--out", tmp_path)
    with (tmp_path / "runs.csv").open() as table:
        rows = [row for row in csv.DictReader(table) if row["vehicles"] == "19"]
    service = {row["strategy"]: float(row["service"]) for row in rows}
    assert service.pop("greedy") < min(service.values())
    assert (tmp_path / "ornina-experiment.png").stat().st_size > 0
