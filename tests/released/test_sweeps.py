"""A sweep that a release began resumes, and none of its runs is made again.

The release wrote the folders in `sweeps-0.1.0/` with the flags below. `services` is a sweep of the
run in `format-1.tar.xz`, which has every service on. The map of `osm` is read differently today.
Never change them.
"""

import csv
import json
import shutil
import tarfile
from pathlib import Path

import pytest

from tests.kit import odt

HERE = Path(__file__).parent
GRIDS = {
    "fleet": ("inputs/scenario.toml", "--capacity=2,4"),
    "osm": ("inputs/village.toml", "--capacity=2,4"),
    "services": ("run", "--vehicles=8,9", "--updates=inputs/closure.csv"),
}


@pytest.fixture
def stored(tmp_path):
    shutil.copytree(HERE / "sweeps-0.1.0", tmp_path, dirs_exist_ok=True)
    with tarfile.open(HERE / "format-1.tar.xz") as tar:
        tar.extractall(tmp_path, filter="data")
    return tmp_path


def resume(stored, name, *more):
    flags = ["--seeds=1", "--workers=1", "--json", "--out", name]
    return odt("sweep", *GRIDS[name], *flags, *more, cwd=stored)


def table(folder):
    with (folder / "sweep.csv").open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", ["fleet", "services"])
def test_a_finished_sweep_gives_its_table_with_no_new_run(stored, name):
    cells, rows = (stored / name / "cells.jsonl").read_bytes(), table(stored / name)
    (stored / name / "sweep.csv").unlink()
    done = resume(stored, name)
    assert done.returncode == 0, done.stderr
    assert (stored / name / "cells.jsonl").read_bytes() == cells
    assert len(rows) == 2
    for before, now in zip(rows, table(stored / name), strict=True):
        assert before.items() <= now.items()


@pytest.mark.parametrize("name", ["fleet", pytest.param("osm", marks=pytest.mark.slow)])
def test_an_interrupted_sweep_makes_only_its_missing_run_and_gets_the_same_figures(stored, name):
    ledger = stored / name / "cells.jsonl"
    *kept, last = ledger.read_text().splitlines(keepends=True)
    ledger.write_text("".join(kept))
    done = resume(stored, name)
    assert done.returncode == 0, done.stderr
    *same, again = ledger.read_text().splitlines(keepends=True)
    assert same == kept
    assert json.loads(last)["summary"].items() <= json.loads(again)["summary"].items()


def test_it_is_still_refused_once_an_input_has_changed(stored):
    with (stored / "inputs" / "demand.csv").open("a") as demand:
        demand.write("r4,08:03,C,A,1,\n")
    done = resume(stored, "fleet")
    assert (done.returncode, "the demand is different" in done.stderr) == (2, True)
