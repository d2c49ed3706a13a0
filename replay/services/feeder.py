"""The airport feeder on Porto: the paper's table II, speed beside its MILP, scale, and the service.

ODT_DATA names a folder with porto/.
"""

import argparse
import csv
import json
import random
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean
from typing import Any

from odt_stream.services import SERVICES
from odt_stream.services.feeder.planning.access import access_of
from replay.harness.data import data_folder
from replay.harness.processes import ODT, measure
from replay.harness.tables import print_table, verdict

WAVES = {"M": (8.5, 131), "N": (12.5, 63), "A": (15.5, 91)}
SETTINGS = list(product((2, 4), (30, 40), (4, 8), WAVES))
PAPER = (
    *(7.9, 9.5, 8.6, 12.6, 13.8, 16.9, 4.1, 1.5, 1.2, 4.9, 2.6, 8.5),
    *(10.4, 14.6, 8.6, 16.5, 24.9, 20.4, 7.7, 10.5, 2.1, 12.5, 13.0, 9.4),
)
"""Its reductions in per cent, in the order of `SETTINGS`."""
CENTRE, CITY_M = (41.1523, -8.6093), 7600
"""Trindade, and the radius of a circle with Milan's area."""
SIZES = {1: 60, 2: 30, 3: 10}


class Porto:
    """Writes seeded demand and fleets. Street corners stand in for where people live."""

    def __init__(self, folder: Path, seed: int) -> None:
        import numpy as np

        from odt_stream.formats.streets.reader import read_network

        data, self.folder, self._seed = data_folder("porto"), folder, seed
        self.inputs = {"network": data / "streets.osm.pbf", "gtfs": data / "gtfs.zip"}
        self.inputs |= {"date": "2024-10-15", "airport": "stop:5782", "first_mile_walk": 12_000}
        streets = read_network(self.inputs["network"])
        x, y = streets.projection.to_plane(*CENTRE)
        in_city = streets.in_core & (np.hypot(streets.x - x, streets.y - y) <= CITY_M)
        self._corners = [streets.ids[node] for node in np.flatnonzero(in_city)]

    def parties(self, hour: float, people: int, back: bool = False) -> Iterator[list[Any]]:
        """They book three hours ahead."""
        dice, number = random.Random(f"{self._seed}:{hour}:{back}"), 0
        while people:
            seats = min(dice.choices(list(SIZES), list(SIZES.values()))[0], people)
            people, number = people - seats, number + 1
            door, at_s = dice.choice(self._corners), round(hour * 3600) + 60 * dice.randint(1, 29)
            trip = ["airport", door, at_s, ""] if back else [door, "airport", "", at_s]
            yield [
                f"{'b' if back else 'p'}{hour:g}-{number}",
                round((hour - 3) * 3600),
                seats,
                *trip,
            ]

    def files(self, parties: list[list[Any]], taxis: int) -> dict[str, Any]:
        dice = random.Random(f"{self._seed}:taxis")
        heads = "id,time,seats,origin,destination,earliest_pickup,latest_dropoff"
        fleet = [[f"T{n + 1}", dice.choice(self._corners), 4] for n in range(taxis)]
        return self.inputs | {
            "demand": self.table("demand", heads, parties),
            "fleet": self.table("fleet", "id,start,capacity", fleet),
        }

    def table(self, name: str, heads: str, rows: list[list[Any]]) -> Path:
        path = self.folder / f"{name}.csv"
        with path.open("w", newline="") as file:
            csv.writer(file).writerows([heads.split(","), *rows])
        return path


def instances(porto: Porto) -> Iterator[tuple[str, Any, Any]]:
    """Each setting's name, its world, and its parties with their first miles."""
    from odt_stream.runtime.opening import open_world

    worlds = {}
    for radius_km, bound_min, taxis, wave in SETTINGS:
        if wave not in worlds:
            world = open_world(None, porto.files(list(porto.parties(*WAVES[wave])), 8), SERVICES)
            worlds[wave] = world, list(map(access_of(world).party, world.demand.bookings))
        world, parties = worlds[wave]
        terms = {"radius": radius_km * 1000, "first_mile_bound": bound_min * 60}
        world = replace(world, settings=world.settings.overridden(terms), fleet=world.fleet[:taxis])
        yield f"{radius_km}_{bound_min}_{taxis}_{wave}", world, parties


def solve(world: Any, parties: Any, **changes: Any) -> tuple[dict[str, Any], int, float]:
    """The plan, the saving that was maximised, and the CPU seconds of pools and assignment."""
    from odt_stream.services.feeder.plan_summary import as_json
    from odt_stream.services.feeder.planning.waves import plan_wave

    access = replace(world, settings=world.settings.overridden(changes)).access
    started_s = time.process_time()
    plan = plan_wave(access, parties, taxis_of(world))
    spent_s = time.process_time() - started_s
    return as_json([plan], access), plan.assignment.saving, spent_s


def taxis_of(world: Any) -> list[Any]:
    from odt_stream.services.feeder.planning.pools import Taxi

    return [Taxi(vehicle, vehicle.start, 0) for vehicle in world.fleet]


def table(porto: Porto) -> None:
    rows, plans, unlimited, savings = [], [], [], []
    for (name, world, parties), paper in zip(instances(porto), PAPER, strict=True):
        if not rows:
            solve(world, parties)  # This loads the kernels.
        plan, saving, spent_s = solve(world, parties)
        assert plan["optimal"]
        assert saving == solve(world, parties, solver="milp")[1]
        best, most, _ = solve(world, parties, solver="milp", pool=0)
        assert best["optimal"]
        plans.append(plan), unlimited.append(best), savings.append((saving, most))
        rows.append(
            [
                *(name, f"{plan['first_mile_s'] / 60:,.0f}", f"{plan['reduction']:.1%} ({paper})"),
                *(f"{spent_s:.3f}", plan["taxis_used"], f"{plan['modal_share']:.1%}"),
                *(f"{plan['mean_pickup_s'] / 60:.0f}", f"{best['reduction']:.1%}"),
            ]
        )

    def average(name: str, of: list[dict[str, Any]] = plans) -> float:
        return mean(plan[name] for plan in of)

    means = ["Mean", "", f"{average('reduction'):.1%} ({mean(PAPER):.1f})", ""]
    means += [f"{average('taxis_used'):.1f}", f"{average('modal_share'):.1%}"]
    means += [f"{average('mean_pickup_s') / 60:.0f}", f"{average('reduction', unlimited):.1%}"]
    heads = ["Instance", "First mile, min", "Reduction (paper's)", "Solved in, s", "Taxis"]
    print_table([*heads, "Modal share", "Pickup, min", "Unlimited pools"], [*rows, means])
    losses = [1 - saving / most for saving, most in savings]
    print(f"\nPools of 10 lose {mean(losses):.1%} of the saving, and at most {max(losses):.1%}.")
    everyone = [party for plan in plans[:3] for party in plan["parties"]]
    with_way = [party for party in everyone if party["baseline_first_mile_s"] is not None]
    people = sum(party["people"] for party in with_way)
    mean_s = sum(plan["baseline_first_mile_s"] for plan in plans[:3]) / people
    print(f"Public transport has a way for {people} people, of {mean_s / 60:.1f} min on average.")


def speed(porto: Porto, names: list[str] | None) -> None:
    from odt_stream.services.feeder.planning.enumeration import best_trips
    from odt_stream.services.feeder.planning.pools import Wave
    from oracles.feeder import described, pool_by_milp

    def rows() -> Iterator[list[str]]:
        for name, world, parties in instances(porto):
            if names and name not in names:
                continue
            solve(world, parties)
            ours_s = solve(world, parties)[2]
            wave = Wave(access_of(world), parties)
            views = [wave.view(taxi, wave.seen(taxi)) for taxi in taxis_of(world)]
            started_s = time.process_time()
            pools = [pool_by_milp(view, 3, 10) for view in views]
            milp_s = time.process_time() - started_s
            ours = [described(view, best_trips(view, 3, 10)) for view in views]
            same = [[t[1:] for t in p] for p in ours] == [[t[1:] for t in p] for p in pools]
            times = f"{ours_s * 1000:,.1f} ms", f"{milp_s:,.2f} s", f"{milp_s / ours_s:,.0f}"
            yield [name, *times, "yes" if same else "NO"]

    print_table(["Instance", "Pools and DPOP", "Pools by MILP", "Ratio", "Same pools"], rows())


def flags(settings: dict[str, Any]) -> list[str]:
    return [f"--{name.replace('_', '-')}={value}" for name, value in settings.items()]


def scale(porto: Porto) -> None:
    files = porto.files(list(porto.parties(8.5, 1000)), 100)

    def rows() -> Iterator[list[str]]:
        for solver, pool in product(("dpop", "milp"), (10, 100)):
            command = [*ODT, "feeder", *flags(files | {"solver": solver, "pool": pool}), "--json"]
            done = measure(command)
            plan = json.loads(done.stdout)
            yield [
                *(solver, str(pool), f"{done.wall_s:.1f} s", f"{done.peak_mb:,.0f} MB"),
                *(
                    f"{plan['reduction']:.2%}",
                    str(plan["taxis_used"]),
                    f"{plan['gap_s'] / 60:,.0f} min",
                ),
            ]

    print_table(["Solver", "Pool", "Wall time", "Peak memory", "Reduction", "Taxis", "Gap"], rows())


def service(porto: Porto) -> None:
    """From 08:00 to 12:00, 60 people each way in each wave, on 20 taxis."""
    from odt_stream.evaluation.audit import audit
    from odt_stream.evaluation.runs import replay
    from odt_stream.runtime.opening import open_world
    from odt_stream.runtime.storage.run_folder import RunFolder

    waves = product((8 + half / 2 for half in range(8)), (False, True))
    files = porto.files([row for hour, back in waves for row in porto.parties(hour, 60, back)], 20)
    timetable, dice, reports = (
        open_world(None, files, SERVICES).transit.timetable,
        random.Random(0),
        [],
    )
    for number, trip in enumerate(timetable.trips):
        calls = timetable.calls_of(number)
        start_s = int(calls["leave_s"][0])
        if timetable.stop_index["5782"] in calls["stop"] and dice.random() < 0.4:
            delay = "cancelled" if dice.random() < 0.25 else dice.randint(120, 900)
            reports.append([start_s - dice.randint(0, 1800), trip.id, delay])
    updates = porto.table("trip-updates", "time,trip_id,delay_s", reports)
    runs = {
        "No delays": {},
        "No delays, 1 km radio range": {"range": 1000},
        "30% of trains late, 10% cancelled": {"trip_updates": updates},
    }

    def rows() -> Iterator[list[str]]:
        for name, more in runs.items():
            folder = RunFolder(porto.folder / "run", SERVICES)
            summary = replay(open_world(None, files | {"idle": "stay"} | more, SERVICES), folder)
            found = [violation for check in audit(folder).values() for violation in check]
            counts = ("parties", "parties_by_taxi", "parties_replanned", "trains_missed")
            reduction = 1 - summary["first_mile_s"] / summary["baseline_first_mile_s"]
            unreachable = str(summary["parties_unreachable"])
            yield [
                name,
                *(str(summary[c]) for c in counts),
                unreachable,
                f"{reduction:.1%}",
                verdict(found),
            ]

    heads = ["Run", "Parties", "By taxi", "Re-planned", "Missed their train", "No way"]
    print_table([*heads, "Reduction", "Audit"], rows())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("table", "speed", "scale", "service"))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--instances", nargs="+", help="for speed: only these, such as 2_30_8_M")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        porto = Porto(Path(folder), arguments.seed)
        if arguments.part == "speed":
            speed(porto, arguments.instances)
        else:
            {"table": table, "scale": scale, "service": service}[arguments.part](porto)


if __name__ == "__main__":
    main()
