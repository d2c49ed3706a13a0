"""A day of rides booked ahead, beside OR-Tools' routing solver under the same limits.

The solver knows every booking from the start, and may leave out whichever it likes. The fleet hears
them one by one, and keeps each promise that it has made. The solver runs in an environment of its
own, and its routes are timed again here. ODT_DATA names a folder with manhattan/. Exits with 1 if
an audit fails.
"""

import argparse
import json
import math
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from odt_stream.model.cache import cache_folder
from odt_stream.runtime.opening import open_world
from odt_stream.scenario.world import World
from odt_stream.services import SERVICES
from replay.harness.data import day_job
from replay.harness.processes import measure, python_with
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

ORTOOLS = "ortools==9.15.6755"
JOB = "booked-ahead-600.csv", "fleet-15.csv"
RUNS = {"Defaults": {}, "`--rebuild-steps 0`": {"rebuild_steps": 0}}


def problem_of(world: World) -> dict[str, Any]:
    """Pickups and drop-offs alternate, and the vehicles' starts follow."""
    direct, index = world.router.direct, world.router.streets.index
    requests = [
        world.rules.promise(each, direct(index[each.origin], index[each.destination])[0])
        for each in world.demand.bookings
    ]
    places = [place for each in requests for place in (each.origin, each.destination)]
    nodes = [index[place] for place in (*places, *(vehicle.start for vehicle in world.fleet))]
    ways = [[direct(start, end) for end in nodes] for start in nodes]
    stops = [
        stop
        for r in requests
        for stop in (
            (r.earliest_pickup_ms, r.latest_pickup_ms, r.pickup_dwell_ms, r.seats),
            (r.earliest_dropoff_ms, r.latest_dropoff_ms, r.dropoff_dwell_ms, -r.seats),
        )
    ]
    return {
        "drive_ms": [[time_ms for time_ms, _ in row] for row in ways],
        "drive_cm": [[length_cm for _, length_cm in row] for row in ways],
        "windows_ms": [stop[:2] for stop in stops],
        "dwells_ms": [stop[2] for stop in stops],
        "loads": [stop[3] for stop in stops],
        "capacities": [vehicle.capacity for vehicle in world.fleet],
    }


def driven_cm(problem: dict[str, Any], vehicle: int, route: list[int]) -> float:
    """It is infinite if the route breaks a limit."""
    at, free_ms, length_cm, aboard = len(problem["loads"]) + vehicle, 0, 0, set()
    for stop in route:
        earliest_ms, latest_ms = problem["windows_ms"][stop]
        start_ms = max(free_ms + problem["drive_ms"][at][stop], earliest_ms)
        is_in_order = stop % 2 == 0 or stop - 1 in aboard
        aboard ^= {stop - stop % 2}
        load = sum(problem["loads"][pickup] for pickup in aboard)
        if not is_in_order or start_ms > latest_ms or load > problem["capacities"][vehicle]:
            return math.inf
        length_cm += problem["drive_cm"][at][stop]
        at, free_ms = stop, start_ms + problem["dwells_ms"][stop]
    return math.inf if aboard else length_cm


def solver_row(problem: dict[str, Any], python: Path, seconds: int) -> list[str]:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "problem.json"
        file.write_text(json.dumps(problem))
        usage = measure([python, Path(__file__).with_name("ortools_job.py"), file, seconds])
    routes = json.loads(usage.stdout)["routes"]
    served = sum(map(len, routes)) // 2
    length_km = sum(driven_cm(problem, *each) for each in enumerate(routes)) / 100_000
    share = 2 * served / len(problem["loads"])
    broken = ["a route breaks a limit"] if math.isinf(length_km) else []
    figures = f"{served} ({share:.1%})", f"{length_km / served:.2f}", f"{usage.cpu_s:.0f}"
    return ["OR-Tools", *figures, verdict(broken)]


def our_row(label: str) -> list[str]:
    world = open_world(None, day_job(*JOB) | RUNS[label] | {"report": False}, SERVICES)
    with replayed(world) as (summary, folder):
        served = f"{summary['served']} ({summary['served_share']:.1%})"
        figures = served, f"{summary['km_per_rider']:.2f}", f"{summary['cpu_s']:.0f}"
        return [label, *figures, verdict(violations(folder))]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300, help="how long the solver searches")
    parser.add_argument("--ortools", type=Path, default=cache_folder() / "ortools", help="its venv")
    arguments = parser.parse_args()
    problem = problem_of(open_world(None, day_job(*JOB), SERVICES))
    python = python_with(ORTOOLS, arguments.ortools)
    with ThreadPoolExecutor(1) as pool:
        solving = pool.submit(solver_row, problem, python, arguments.seconds)
        rows = [*map(our_row, RUNS), solving.result()]
    print_table(["Dispatch", "Served", "km per rider", "CPU s", "Audit"], rows)
    return int(any(row[-1] != verdict([]) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
