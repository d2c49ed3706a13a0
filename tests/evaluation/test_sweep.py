import csv
import json
import multiprocessing
import os
import signal
import subprocess
import sys

import pytest
from scipy import stats

from odt_stream.evaluation.runs import summarise
from odt_stream.evaluation.sweep.axes import read_axes
from odt_stream.evaluation.sweep.cell import Cell
from odt_stream.evaluation.sweep.cluster import connected
from odt_stream.evaluation.sweep.grid import open_grid
from odt_stream.evaluation.sweep.local import on_local_cores
from odt_stream.evaluation.sweep.runner import Sweep
from odt_stream.evaluation.sweep.table import half_interval, smallest_fleets, tabulate
from odt_stream.evaluation.sweep.worker import run_cell
from odt_stream.model.errors import InputError
from odt_stream.model.vehicle import Vehicle
from odt_stream.runtime.mqtt.embedded_broker import free_port
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from tests.agents.vehicles.test_hosts import small_town
from tests.kit import ODT, Result, odt, street, write


@pytest.fixture
def scenario(tmp_path):
    street(tmp_path / "in/streets")
    rows = [f"r{n},{20 * n},{'ABCDEFGHIJK'[n * 3 % 10]},K" for n in range(12)]
    write(tmp_path / "in/demand.csv", "\n".join(["id,time,origin,destination", *rows]))
    text = 'network = "streets"\ndemand = "demand.csv"\nmax-wait = 200\nvehicles = 2'
    return write(tmp_path / "in/scenario.toml", text)


def here(job, cells):
    for cell in cells:
        yield cell, run_cell(job, cell)


def sweep_of(scenario, vehicles=(1, 3), seeds=2, overwrite=False, **changes):
    grid = open_grid(scenario, changes, {"vehicles": vehicles}, seeds, SERVICES)
    return Sweep(*grid, scenario.parent / "sweep", overwrite=overwrite)


def test_a_cell_gives_what_a_replay_with_its_settings_gives(run, scenario):
    axes = {"vehicles": [2, 4], "capacity": [1], "range": [None, 1500], "strategy": ["greedy"]}
    worlds, cells = open_grid(scenario, {"seed": 7}, axes, 2, SERVICES)
    assert len(cells) == 8
    for cell in cells:
        alone = run.world(open_world(scenario, cell.as_json(), SERVICES))
        assert summarise(worlds.world(cell)) == alone.summary


def test_a_target_that_bad_rows_put_out_of_reach_is_explained(scenario, caplog):
    write(scenario.parent / "demand.csv", "id,time,origin,destination\nr,0,A,K\ns,soon,A,K")
    study = sweep_of(scenario, seeds=1)
    study.run(here)
    study.write_results(0.95)
    for told in (caplog.text, study.folder.page.read_text()):
        assert "at least 50.0% of requests are invalid" in told


def test_a_given_fleet_keeps_its_vehicles_when_seats_are_swept(scenario):
    fleet = write(scenario.parent / "fleet.csv", "id,start,capacity\nbus,C,9")
    worlds, cells = open_grid(scenario, {"fleet": fleet}, {"capacity": [2]}, 1, SERVICES)
    assert worlds.world(cells[0]).fleet == [Vehicle("bus", "C", 2)]


def test_the_interval_is_students():
    values = [0.91, 0.95, 0.9, 0.97]
    low, high = stats.ttest_1samp(values, 0).confidence_interval(0.95)
    assert half_interval(values) == pytest.approx((high - low) / 2, abs=1e-6)
    assert half_interval([0.9]) is None


def test_the_smallest_fleet_is_named_by_its_mean_and_by_its_interval():
    shares = {10: (0.8, 0.82), 20: (0.94, 0.98), 30: (0.99, 0.991), 40: (1, 1)}
    summaries = {
        Cell(vehicles, 4, None, "ornina", seed): {"served_share": share}
        for vehicles, by_seed in shares.items()
        for seed, share in enumerate(by_seed)
    }
    rows = tabulate(list(summaries), summaries)
    (answer,) = smallest_fleets(rows, 0.95)
    assert (answer["vehicles"], answer["vehicles_confident"]) == (20, 30)
    assert smallest_fleets(rows[:1], 0.95)[0]["vehicles"] is None


def test_a_sweep_resumes_after_a_cut_off_line_and_can_grow(scenario):
    whole = sweep_of(scenario)
    whole.run(here)
    cells = whole.folder.path / "cells.jsonl"
    cells.write_bytes(cells.read_bytes()[:-20])
    resumed = sweep_of(scenario)
    assert resumed.missing == whole.cells[-1:]
    resumed.run(here)
    assert resumed.write_results() == whole.write_results()
    assert {cell.vehicles for cell in sweep_of(scenario, (1, 3, 5)).missing} == {5}


def test_a_sweep_refuses_cells_of_other_settings_or_inputs(scenario):
    sweep_of(scenario).run(here)
    with pytest.raises(InputError, match=r"max_wait was 200\.0 and is now 100\.0"):
        sweep_of(scenario, max_wait=100)
    for name, file, old, new in (
        ("demand", "demand.csv", "r1,20", "r1,21"),
        ("network", "streets/edges.csv", "A,B,1000,60", "A,B,1000,61"),
    ):
        path = scenario.parent / file
        path.write_text(path.read_text().replace(old, new))
        with pytest.raises(InputError, match=f"the {name} is different"):
            sweep_of(scenario)
    assert len(sweep_of(scenario, overwrite=True).missing) == 4


def test_neither_an_error_nor_a_killed_worker_loses_the_other_cells(scenario):
    sweep = sweep_of(scenario)
    broken = sweep.cells[0]._replace(strategy="unknown")
    sweep.cells = [broken, *sweep.cells]
    others = set(multiprocessing.active_children())

    def kill_the_worker(cell):
        if cell == broken:
            (worker,) = set(multiprocessing.active_children()) - others
            worker.kill()
            worker.join()

    sweep.run(lambda job, cells: on_local_cores(job, cells, 1), kill_the_worker)
    assert "strategy is 'unknown'" in sweep.failures[broken]
    assert "process died" in sweep.failures[sweep.cells[1]]
    assert [row["runs"] for row in sweep.write_results()] == [0, 1, 2]
    assert "2 of 5 runs are missing" in sweep.folder.page.read_text()
    assert sweep_of(scenario).missing == [sweep.cells[1]]


def test_the_command_prints_the_table_that_it_writes_and_keeps_runs_only_if_asked(scenario):
    out = scenario.parent / "sweep"
    flags = [scenario, "--vehicles", "1,12", "--seeds", 2, "--target-served", 0.9, "--out", out]
    answer = json.loads(odt("sweep", *flags, "--workers", 1, "--json").stdout)
    with (out / "sweep.csv").open() as table:
        shares = [float(row["served_share"]) for row in csv.DictReader(table)]
    assert shares == [row["served_share"] for row in answer["table"]]
    assert answer["smallest_fleets"][0]["vehicles"] == 12
    assert not (out / "runs").exists()
    assert "serves 90% is 12" in odt("sweep", *flags, "--workers", 1, "--keep-runs").stdout
    assert Result(out / "runs/12x4-unlimited-ornina-seed1").violations() == []


def test_lists_take_steps_and_bad_values_are_named(scenario):
    axes = read_axes({"range": "100:300:100, unlimited"}, [], SERVICES)
    assert axes == {"range": [100, 200, 300, None]}
    with pytest.raises(InputError, match="Write FIRST:LAST:STEP"):
        read_axes({"vehicles": "9:3:1"}, [], SERVICES)
    with pytest.raises(InputError, match="vehicles is 'many'"):
        sweep_of(scenario, ["2", "many"])


def test_a_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(InputError, match=r'pip install "\.\[dask\]"'), connected(address):
        pass


@pytest.mark.slow
def test_an_interrupted_sweep_keeps_what_it_has_done(run, tmp_path):
    recorded, out = run.world(small_town()).folder.path, tmp_path / "sweep"
    command = [*ODT, "sweep", recorded, "--seeds", "5000", "--workers", "2", "--out", out]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        next(line for line in process.stderr if line.startswith("2/5000"))
        os.killpg(process.pid, signal.SIGINT)
        assert "Traceback" not in process.stderr.read()
    assert process.returncode == 130
    assert (out / "sweep.html").exists()
    done = len((out / "cells.jsonl").read_text().splitlines()) - 1
    again = odt("sweep", recorded, "--seeds", done + 2, "--out", out)
    assert again.returncode == 0
    assert f"already has {done} of" in again.stderr


@pytest.fixture
def scheduler(tmp_path):
    """A real scheduler and two worker processes, which start in a folder of their own."""
    port, elsewhere = free_port(), tmp_path / "elsewhere"
    elsewhere.mkdir()
    address = f"tcp://127.0.0.1:{port}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["distributed.cli.dask_worker", address, "--no-nanny", "--nthreads", "2"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    processes = [
        subprocess.Popen([sys.executable, "-m", *command, *quiet], cwd=elsewhere, env=environment)
        for command in (["distributed.cli.dask_scheduler", "--port", str(port)], worker, worker)
    ]
    try:
        with connected(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_as_local_cores(run, scheduler, tmp_path):
    recorded = run.world(small_town()).folder.path.name
    grid = ["--vehicles", "4,8", "--range", "500,unlimited", "--seeds", 2]
    grid += ["--vary", "synthetic_demand=none,20"]
    assert odt("sweep", recorded, *grid, "--out", "local", cwd=tmp_path).returncode == 0
    far = ["--out", "far", "--scheduler", scheduler, "--keep-runs"]
    done = odt("sweep", recorded, *grid, *far, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    table = (tmp_path / "local/sweep.csv").read_text()
    assert (tmp_path / "far/sweep.csv").read_text() == table
    assert len(table.splitlines()) == 9
    assert len(list(tmp_path.glob("far/runs/*/journal.jsonl"))) == 16
