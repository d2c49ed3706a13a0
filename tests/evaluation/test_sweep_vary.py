"""Sweeps over any setting."""

import csv
import json
import random
from dataclasses import dataclass, field, replace

import pytest

from odt_stream.evaluation.runs import summarise
from odt_stream.evaluation.sweep import grid, text
from odt_stream.evaluation.sweep.axes import read_axes
from odt_stream.evaluation.sweep.cell import AFTER_LOADING, Cell
from odt_stream.evaluation.sweep.cost_chart import cost_charts, efficient
from odt_stream.evaluation.sweep.fingerprint import input_digests
from odt_stream.evaluation.sweep.runner import Sweep
from odt_stream.evaluation.sweep.table import tabulate
from odt_stream.model.errors import InputError
from odt_stream.model.shifts import EVERY_DAY, Duty, Shift
from odt_stream.runtime.opening import open_world
from odt_stream.scenario.world import World
from odt_stream.services import SERVICES
from tests.cli.test_settings import DECLARED, unusual_value
from tests.evaluation.test_sweep import here
from tests.kit import Result, odt, street, write

HOUR = 3_600_000
FILES = {
    "demand.csv": "time,origin,destination\n08:00,A,K\n08:01,F,K\n08:02,J,B\nsoon,A,B",
    "zonal.csv": "time,origin_zone,destination_zone\n08:00,w,e\n08:01,e,w",
    "od.csv": "origin_zone,destination_zone,trips,start,end\nw,e,3.5,08:00,08:10",
    "one.csv": "id,start,capacity\nV1,A,4",
    "two.csv": "id,start,capacity\nV1,A,4\nV2,K,4",
    "jam.csv": "time,from,to,travel_time_s\n07:00,J,K,400",
    "s.toml": 'network = "streets"\ndemand = "demand.csv"\nvehicles = 2\nmax_wait = 200',
}


@pytest.fixture
def scenario(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    street(tmp_path / "short", "ABFJK")
    nodes = [f"{node},{n}000,0,{'we'[n > 4]}" for n, node in enumerate("ABCDEFGHIJK")]
    write(street(tmp_path / "streets") / "nodes.csv", "\n".join(["id,x,y,zone", *nodes]))
    for name, content in FILES.items():
        write(tmp_path / name, content)
    return tmp_path / "s.toml"


@pytest.fixture
def loads(monkeypatch):
    calls = []
    monkeypatch.setattr(grid, "open_world", lambda *a: calls.append(a) or open_world(*a))
    return calls


def grid_of(scenario, *vary, seeds=1, **changes):
    axes = read_axes({}, vary, SERVICES)
    return grid.open_grid(scenario, changes, axes, seeds, SERVICES, redraw=bool(vary))


def sweep_of(scenario, *vary, **more):
    return Sweep(*grid_of(scenario, *vary, **more), scenario.parent / "sweep")


def assert_like_replays(scenario, worlds, cells, load=open_world):
    for cell in cells:
        flags = dict(cell.varied) | {"seed": cell.seed}
        if not flags.get("fleet"):
            flags |= {"vehicles": cell.vehicles, "capacity": cell.capacity}
        alone, own = load(scenario, flags, SERVICES), worlds.world(cell)
        assert own.settings.values() == alone.settings.values()
        assert (own.demand, own.fleet) == (alone.demand, alone.fleet)
        assert summarise(own) == summarise(alone)


@pytest.mark.parametrize(
    ("vary", "cells", "loaded"),
    [
        (["max-wait=60,none", "idle=stay,rebalance"], 4, 1),
        (["fleet=one.csv,two.csv,none", "dwell=0,90"], 6, 3),
        (["network=streets,short", "updates=none,jam.csv"], 4, 4),
        (["start=08:00:30,none", "vehicles=1,3"], 4, 2),
        (["radius=100,200"], 2, 2),
        (["od=od.csv", "max_delay=0,900", "seed=3,8"], 4, 2),
        (["synthetic_demand=3,4", "seed=3,8"], 4, 4),
        (["demand=zonal.csv", "seed=3,8"], 2, 2),
    ],
)
def test_each_cell_is_a_replay_and_inputs_are_loaded_once(scenario, loads, vary, cells, loaded):
    worlds, made = grid_of(scenario, *vary)
    assert (len(set(made)), len(loads)) == (cells, loaded)
    assert_like_replays(scenario, worlds, made)


def test_a_generated_fleet_that_loading_changes_is_loaded_for_each_cell(scenario, monkeypatch):
    def with_shifts(*arguments):
        world = open_world(*arguments)
        late = 8 * HOUR + 60_000 * len(world.fleet)
        return replace(world, fleet=[replace(v, shift_start_ms=late) for v in world.fleet])

    monkeypatch.setattr(grid, "open_world", with_shifts)
    assert_like_replays(scenario, *grid_of(scenario, "vehicles=1,2", seeds=2), with_shifts)


def test_no_setting_that_shares_a_world_changes_what_is_loaded(scenario):
    changed = {name: unusual_value(DECLARED[name]) for name in AFTER_LOADING}
    changed |= {"loss": 0.1, "updates": "jam.csv"}
    usual = input_digests(open_world(scenario, {"updates": "jam.csv"}, SERVICES))
    assert input_digests(open_world(scenario, changed, SERVICES)) == usual


def test_without_vary_seeds_share_synthetic_demand_but_not_that_of_od(scenario):
    for changes, demands in (({"synthetic_demand": 5}, 1), ({"od": "od.csv"}, 3)):
        worlds, cells = grid_of(scenario, seeds=3, **changes)
        assert len({tuple(worlds.world(cell).demand.bookings) for cell in cells}) == demands


def test_lists_take_decimal_steps_times_quotes_and_none():
    vary = ["detour_factor=1:1.3:0.1", "end=08:00:30,None", 'airport="1,2", A', "dwell=none"]
    assert read_axes({}, vary, SERVICES) == {
        "detour_factor": [1, 1.1, 1.2, 1.3],
        "end": ["08:00:30", None],
        "airport": ["1,2", "A"],
        "dwell": [30],
    }


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        (["max_wiat=1"], 'not a setting; the nearest is "max_wait"'),
        (["max_wait"], "Write NAME=A,B,C"),
        (["max_wait=1,"], "an empty value"),
        (["max_wait=1,-5"], "max_wait is '-5'"),
        (['airport="1,2'], "a stray quote"),
        (["idle=stay", "idle=rebalance"], "varied twice"),
        (["retry=1,2"], "both varied and given by its own flag"),
        (["vehicles=1,none"], "must be a number"),
        (["fleet=one.csv,gone.csv"], "With fleet=gone.csv: gone.csv"),
        (["fleet=one.csv", "vehicles=2"], "but not both"),
        (["dwell=0:999:1", "max_wait=0:999:1"], "the limit is 100,000"),
    ],
)
def test_a_bad_name_or_value_is_refused_before_anything_is_written(scenario, vary, cause):
    with pytest.raises(InputError, match=cause):
        sweep_of(scenario, *vary, retry=5)
    assert not (scenario.parent / "sweep").exists()


def test_an_input_of_a_recorded_run_cannot_be_unset(run, scenario):
    recorded = run.world(open_world(scenario, {"updates": "jam.csv"}, SERVICES)).folder.path
    with pytest.raises(InputError, match="keeps its own updates"):
        grid_of(recorded, "updates=none,jam.csv")


def test_it_resumes_with_more_values_and_knows_varied_files_by_content(scenario):
    sweep_of(scenario, "fleet=one.csv", "dwell=0").run(here)
    grown = sweep_of(scenario, "dwell=0.0", "fleet=two.csv,one.csv")
    assert [dict(cell.varied)["fleet"] for cell in grown.missing] == ["two.csv"]
    grown.run(here)
    assert sweep_of(scenario, "dwell=0", "fleet=two.csv").missing == []
    with pytest.raises(InputError, match="it varied dwell, fleet, and this one varies fleet"):
        sweep_of(scenario, "fleet=one.csv")
    with pytest.raises(InputError, match=r"max_delay was 900\.0 and is now 5\.0"):
        sweep_of(scenario, "dwell=0", "fleet=one.csv", max_delay=5)
    write(scenario.parent / "two.csv", FILES["two.csv"].replace("K", "J"))
    with pytest.raises(InputError, match=r"the fleet is different for the run 2-.*fleet=two\.csv"):
        sweep_of(scenario, "dwell=0", "fleet=one.csv,two.csv")


def test_a_part_that_worlds_gain_later_counts_by_content_and_only_where_it_is_set(scenario):
    class Plugs:
        def __init__(self, count):
            self.count = count

    @dataclass(frozen=True, eq=False)
    class Later(World):
        plugs: Plugs = field(default_factory=lambda: Plugs(0))

    world = open_world(scenario, {}, SERVICES)
    parts = world.settings, world.router, world.demand, world.fleet
    assert input_digests(Later(*parts)) == input_digests(world)
    one, same, two = (input_digests(Later(*parts, plugs=Plugs(n))) for n in (1, 1, 2))
    assert one == same != two


@pytest.mark.parametrize(
    ("start", "end", "last_row", "is_same"),
    [(7, 12, "", True), (22, 26, "", True), (7, 12, "32:00,A,B", False), (22, 33, "", False)],
)
def test_a_daily_shift_counts_as_a_single_one_where_they_do_the_same(
    scenario, start, end, last_row, is_same
):
    write(scenario.parent / "demand.csv", f"{FILES['demand.csv']}\n{last_row}")
    world = open_world(scenario, {"fleet": "one.csv"}, SERVICES)
    single = replace(world.fleet[0], shift_start_ms=start * HOUR, shift_end_ms=end * HOUR)
    daily = replace(world.fleet[0], shifts=(Shift(Duty(start * HOUR, end * HOUR), EVERY_DAY),))
    old, new = (input_digests(replace(world, fleet=[each])) for each in (single, daily))
    assert (old == new) == is_same


def test_cells_have_distinct_names_that_stay_in_one_folder():
    values = "a/f.csv", "b/f.csv", "../..", "F.csv", "f.csv", "x" * 300, "x" * 301, None
    names = [Cell(1, 4, None, "ornina", 0, (("fleet", value),)).name for value in values]
    assert len({name.lower() for name in names}) == len(values)
    assert all("/" not in name and len(name) < 200 for name in names)


def test_the_efficient_points_are_those_that_no_other_beats():
    rng = random.Random(0)
    for _ in range(100):
        points = {(rng.randrange(6), rng.randrange(6)) for _ in range(10)}
        beaten = {p for p in points for q in points - {p} if q[0] <= p[0] and q[1] >= p[1]}
        assert efficient(list(points)) == sorted(points - beaten)


def test_the_chart_labels_efficient_choices_and_falls_back_on_distance():
    names = "cost_per_rider", "served_share", "mean_wait_s", "km_per_rider"
    figures = {"cheap": (2, 0.5, 300, 9), "<b>": (3, 0.9, 400, 8), "dear": (4, 0.8, 100, 7)}
    runs = {
        Cell(2, 4, None, "ornina", 0, (("stops", stops),)): dict(zip(names, values, strict=True))
        for stops, values in figures.items()
    }
    served, wait = cost_charts(tabulate(list(runs), runs))
    assert [choice.label for choice in served.choices] == ["stops cheap", "stops <b>"]
    assert [choice.label for choice in wait.choices] == ["stops cheap", "stops dear"]
    assert (served.svg.count('class="efficient"'), "<b>" in served.svg) == (2, False)
    del next(iter(runs.values()))["cost_per_rider"]
    served, _ = cost_charts(tabulate(list(runs), runs))
    assert [choice.label for choice in served.choices] == ["stops dear", "stops <b>"]
    assert served.heads[0] == "Distance per ride"


def test_one_missing_run_is_singular():
    assert text.missing_runs(1, 4) == "1 of 4 runs is missing."


@pytest.mark.slow
def test_the_command_gives_columns_and_runs_like_those_of_replay(scenario):
    vary = ["--vary", "fleet=one.csv,two.csv", "--vary", "updates=none,jam.csv", "--seeds=1"]
    flags = ["--workers=1", "--keep-runs", "--target-served=0.4", "--json", "--out=sweep"]
    done = odt("sweep", scenario, *vary, *flags)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("kept as invalid") == 1
    answers = json.loads(done.stdout)["smallest_fleets"]
    assert [(a["updates"], a["fleet"]) for a in answers] == [
        (None, "two.csv"),
        ("jam.csv", "two.csv"),
    ]
    with (scenario.parent / "sweep/sweep.csv").open() as file:
        head, *rows = csv.reader(file)
    assert head[:7] == ["vehicles", "capacity", "range", "strategy", "fleet", "updates", "runs"]
    assert rows[2][:7] == ["2", "", "", "ornina", "two.csv", "", "1"]
    alone = odt("replay", scenario, "--fleet=two.csv", "--updates=jam.csv", "--out=alone")
    assert alone.returncode == 0, alone.stderr
    kept = scenario.parent / "sweep/runs/2-unlimited-ornina-fleet=two.csv-updates=jam.csv-seed0"
    for name in ("requests.csv", "summary.json"):
        assert (kept / name).read_bytes() == (scenario.parent / "alone" / name).read_bytes()
    assert Result(kept).violations() == []
