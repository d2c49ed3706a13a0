"""Travellers on Rhein-Neckar under seeded delays: planning again, against keeping the first plan.

Travellers ask between 07:00 and 08:00, 10 to 20 minutes before they can leave. They go 3 to 12 km,
between places near stops that are drawn by how much service they have, and are due 5 to 15 minutes
after transit could get them there. One run in five is delayed by 3 to 15 minutes at a random point,
and one in fifty is cancelled. Every market of the run is also cleared from zero prices, for the
count of iterations.
"""

import argparse
import csv
import random
import tempfile
import time
from collections import Counter
from pathlib import Path
from unittest import mock

import numpy as np

from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Query, Traveller
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.network.places import Place
from odt_stream.network.walking import locate
from odt_stream.protocol.demand import Ended
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from odt_stream.services.itineraries.solving.market import Market
from odt_stream.services.planner.loading import PlannerInputs, load_planner
from replay.harness.data import data_folder
from replay.harness.tables import print_table, verdict
from replay.services.itineraries.subnetworks import DAY, at

PROFILES = ("balanced", "balanced", "time", "money", "co2", "comfort")
WALKER = Traveller(max_walk_m=1000)


def travellers(planner: Planner, count: int, dice: random.Random):
    timetable, sites = planner.timetable, planner.network.sites
    lat, lon = [site.lat for site in sites], [site.lon for site in sites]
    on_streets = locate(planner.foot, lat, lon).offset_m < 100
    service = np.bincount(timetable.calls["stop"], minlength=len(sites)) * on_streets
    yield "id", "time", "origin", "destination", "earliest_departure", "latest_arrival", "weights"
    while count:
        points = [
            (
                round(s.lat + dice.uniform(-3e-3, 3e-3), 5),
                round(s.lon + dice.uniform(-4e-3, 4e-3), 5),
            )
            for s in dice.choices(sites, service.tolist(), k=2)
        ]
        if not 3000 <= apart_m(in_space(*zip(points[0])), in_space(*zip(points[1])))[0] <= 12_000:
            continue
        ends = [Place(f"{a},{b}", "", a, b) for a, b in points]
        asked_s = 7 * 3600 + dice.randrange(3600)
        ready_s = asked_s + dice.randint(600, 1200)
        query = Query(*ends, at(timetable, 0) + 1000 * ready_s, traveller=WALKER, fastest=True)
        for journey in planner.plan(query).journeys:
            due_s = (journey.arrive_ms - at(timetable, 0)) // 1000 + dice.randint(300, 900)
            if due_s - ready_s <= 5400:
                count -= 1
                yield (
                    f"t{count}",
                    asked_s,
                    *(e.id for e in ends),
                    ready_s,
                    due_s,
                    dice.choice(PROFILES),
                )


def delays(planner: Planner, dice: random.Random):
    timetable = planner.timetable
    yield "time", "trip_id", "delay_s"
    for trip in timetable.start_trip[timetable.running_on(DAY)].tolist():
        first_s, last_s = timetable.calls_of(trip)["leave_s"][[0, -1]].tolist()
        draw, at_s = dice.random(), dice.randint(first_s - 300, max(last_s - 60, first_s))
        if 7 * 3600 <= at_s <= 10 * 3600 and draw < 0.22:
            delay = "cancelled" if draw < 0.02 else dice.randint(180, 900)
            yield at_s, timetable.trips[trip].id, delay


def scenario(folder: Path, options) -> dict:
    data, dice = data_folder("rhein-neckar"), random.Random(options.seed)
    inputs = PlannerInputs([data / "gtfs.zip"], data / "streets.osm.pbf")
    planner = load_planner(inputs, WALKER.modes)
    tables = {
        "travellers": travellers(planner, options.travellers, dice),
        "trip_updates": delays(planner, dice),
        "capacities": [("route", "capacity"), ("*", options.seats)],
    }
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    settings = {"network": inputs.network, "gtfs": inputs.gtfs, "date": DAY, "seed": options.seed}
    return (
        settings
        | {name: folder / f"{name}.csv" for name in tables}
        | {"vehicles": options.vehicles}
    )


def run(folder: RunFolder, settings: dict, pairs: list) -> list:
    clear, twins_s = Market.clear, []

    def both_ways(market, start, *effort):
        warm, began_s = clear(market, start, *effort), time.process_time()
        if warm.iterations:
            pairs.append((warm, clear(market, {}, *effort)))
        twins_s.append(time.process_time() - began_s)
        return warm

    world, began_s = open_world(None, settings, SERVICES), time.process_time()
    with mock.patch.object(Market, "clear", both_ways):
        summary = replay(world, folder)
    cpu_s, findings = time.process_time() - began_s - sum(twins_s), audit(folder)
    endings = Counter(
        e.status for _, e in folder.entries(Ended) if e.request.startswith("@travellers/")
    )
    return [
        *(summary[f"travellers_{fate}"] for fate in ("impossible", "arrived", "late", "stranded")),
        summary["plan_changes"],
        f"{endings['served']} of {endings.total()}",
        len(findings["bookings"]),
        verdict([problem for found in findings.values() for problem in found]),
        f"{cpu_s:.0f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--travellers", type=int, default=500)
    parser.add_argument("--vehicles", type=int, default=60)
    parser.add_argument("--seats", type=int, default=2, help="for these travellers, on each run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="keep the tables and the runs here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        settings, pairs = scenario(folder, options), []
        header = ["Policy", "No itinerary", "Arrived", "Late", "Stranded", "Changes"]
        print_table(
            [*header, "Bookings ridden", "Orphans", "Audit", "CPU s"],
            (
                [
                    name,
                    *run(RunFolder(folder / name, SERVICES), settings | {"replan": replan}, kept),
                ]
                for name, replan, kept in (("first-plan", False, []), ("rolling", True, pairs))
            ),
        )
    print(f"\n{len(pairs)} rounds needed prices.\n")
    print_table(
        ["Start", "Iterations", "Mean gap"],
        (
            [name, sum(o.iterations for o in outcomes), f"{np.mean([o.gap for o in outcomes]):.2%}"]
            for name, outcomes in zip(("warm", "cold"), zip(*pairs, strict=True), strict=False)
        ),
    )


if __name__ == "__main__":
    main()
