"""A morning in Rhein-Neckar with every service on, in replay or as the compose file's processes.

From 07:00 to 09:00, 300 vehicles with a range of 1 km take 5,000 ride requests and feed the trains
to Mannheim's main station, 1,000 travellers follow itineraries, and 100 drivers offer 100 riders a
seat. The busiest street is closed from 07:40 to 08:20, and the busiest line is 8 minutes late.
Trips are seeded, and lie between places near stops that are drawn by how much service they have.

ODT_DATA names a folder with rhein-neckar/. Exits with 1 if the audit fails.
"""

import argparse
import csv
import json
import random
import sys
import time
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
import yaml

from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.formats.streets.reader import read_network
from odt_stream.journeys.planner import Planner
from odt_stream.network.roads.router import Router
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from odt_stream.services.planner.loading import PlannerInputs, load_planner
from replay.harness.data import ROOT, data_folder
from replay.harness.nodes import Rig, wait_until
from replay.harness.tables import print_table, verdict
from replay.services.itineraries.rolling import WALKER, travellers
from replay.services.itineraries.subnetworks import DAY

OPENS_S, CLOSES_S = 7 * 3600, 9 * 3600
DISRUPTED_S = OPENS_S + 40 * 60, OPENS_S + 80 * 60
MAIN_STATION = "49.4801,8.4700"
SHOWN = (
    *("requests", "served", "late", "mean_wait_s", "parties", "parties_by_taxi", "trains_missed"),
    *("travellers", "travellers_arrived", "travellers_late", "plan_changes", "carpools"),
)

Rows = Iterator[tuple[object, ...]]


class City:
    def __init__(self, planner: Planner, router: Router, seed: int) -> None:
        self.planner, self.router, self.dice = planner, router, random.Random(seed)
        streets, timetable = router.streets, planner.timetable
        points = np.array([streets.projection.to_plane(s.lat, s.lon) for s in timetable.stops])
        on_streets = np.array([streets.snap(*point)[1] < 100 for point in points])
        service = np.bincount(timetable.calls["stop"], minlength=len(points)) * on_streets
        self._points, self._weights = points, service.cumsum().tolist()

    def door(self) -> int:
        (stop,) = self.dice.choices(self._points, cum_weights=self._weights)
        return self.router.streets.snap(*(at + self.dice.uniform(-400, 400) for at in stop))[0]

    def trip(self, low_m: int, high_m: int) -> tuple[str, str]:
        while True:
            ends = self.door(), self.door()
            if low_m <= self.router.direct(*ends)[1] / 100 <= high_m:
                return self.router.streets.ids[ends[0]], self.router.streets.ids[ends[1]]

    def demand(self, requests: int, parties: int) -> Rows:
        yield "id", "time", "origin", "destination", "latest_dropoff"
        for n in range(requests):
            yield f"r{n}", self.dice.randrange(OPENS_S, CLOSES_S), *self.trip(1000, 8000), ""
        for n in range(parties):
            due_s = self.dice.randrange(OPENS_S + 5400, CLOSES_S + 1800)
            yield f"p{n}", due_s - 5400, self.router.streets.ids[self.door()], "airport", due_s

    def fleet(self, vehicles: int) -> Rows:
        yield "id", "start", "capacity"
        yield from ((f"v{n}", self.router.streets.ids[self.door()], 4) for n in range(vehicles))

    def carpools(self, name: str, trips: int) -> Rows:
        yield "id", "time", "origin", "destination"
        for n in range(trips):
            leaves_s = self.dice.randrange(OPENS_S + 1200, OPENS_S + 4800)
            yield f"{name}{n}", leaves_s, *self.trip(5000, 25_000)

    def closure(self) -> Rows:
        """The ten edges that most of 500 direct rides use."""
        streets, uses = self.router.streets, Counter()
        for _ in range(500):
            path = self.router.path(*map(streets.index.get, self.trip(1000, 8000)))
            uses.update(pairwise(self.router.node_ids[v] for v in path.vertices))
        yield "time", "from", "to", "travel_time_s"
        for at_s, word in zip(DISRUPTED_S, ("closed", "open"), strict=True):
            yield from ((at_s, *edge, word) for edge, _ in uses.most_common(10))

    def delays(self) -> Rows:
        timetable, by_route = self.planner.timetable, {}
        for trip in timetable.start_trip[timetable.running_on(DAY)].tolist():
            leaves_s = int(timetable.calls_of(trip)["leave_s"][0])
            if DISRUPTED_S[0] - 1200 <= leaves_s <= DISRUPTED_S[1]:
                report = max(leaves_s - 300, DISRUPTED_S[0]), timetable.trips[trip].id, 480
                by_route.setdefault(timetable.trips[trip].route, []).append(report)
        yield "time", "trip_id", "delay_s"
        yield from max(by_route.values(), key=len)


def write_scenario(folder: Path, share: float, seed: int) -> dict[str, object]:
    data = data_folder("rhein-neckar").resolve()
    network, gtfs = data / "streets.osm.pbf", data / "gtfs.zip"
    planner = load_planner(PlannerInputs([gtfs], network), WALKER.modes)
    city = City(planner, Router(read_network(network)), seed)
    hundred = round(100 * share)
    tables = {
        "demand": city.demand(50 * hundred, hundred),
        "fleet": city.fleet(3 * hundred),
        "travellers": travellers(planner, 10 * hundred, city.dice),
        "carpool_offers": city.carpools("d", hundred),
        "carpool_requests": city.carpools("c", hundred),
        "updates": city.closure(),
        "trip_updates": city.delays(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    settings = {name: (folder / f"{name}.csv").resolve() for name in tables}
    terms = {"airport": MAIN_STATION, "first_mile_bound": 600, "range": 1000, "auction": 5}
    settings |= {"network": network, "gtfs": gtfs, "date": DAY, "seed": seed} | terms
    lines = (f"{key} = {json.dumps(value, default=str)}\n" for key, value in settings.items())
    (folder / "scenario.toml").write_text("".join(lines))
    return settings


def deployed(settings: dict[str, object], out: RunFolder, speed: float) -> None:
    """The compose file's commands, less the map's public address and the open end."""
    compose = yaml.safe_load((ROOT / "docker-compose.yml").read_text())
    commands = {name: each["command"][1:] for name, each in compose["services"].items()}
    del commands["broker"]
    awaited = [f"--wait-for={name}" for name in commands if name not in ("source", "planner")]
    commands |= {
        "source": ["source", f"--speed={speed}", *awaited],
        "recorder": ["recorder", f"--out={out.path.resolve()}"],
        "map": ["map", "--port=0"],
        "planner": ["planner"],
        "travellers": ["travellers"],
    }
    with Rig(**settings) as rig:
        nodes = {name: rig.node(*command) for name, command in commands.items()}
        wait_until(lambda: nodes["source"].event("closed"), 600 + 6 * 3600 / speed)
        recorder = nodes.pop("recorder")
        for name, node in (*nodes.items(), ("recorder", recorder)):
            peak_mb, cpu_s, last = node.peak_mb(), node.cpu_s(), node.stop()
            counts = ", ".join(f"{last[key]} {key}" for key in ("dropped", "failures", "skips"))
            print(f"{name}: {cpu_s:.0f} CPU s, {peak_mb:.0f} MB, {counts}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, required=True, help="for the scenario and the run")
    parser.add_argument("--live", type=float, metavar="X", help="run live, at this speed")
    parser.add_argument("--share", type=float, default=1, help="of the people and the fleet")
    parser.add_argument("--seed", type=int, default=0)
    flags = parser.parse_args()
    settings = write_scenario(flags.out, flags.share, flags.seed)
    folder = RunFolder.choose(flags.out / ("live" if flags.live else "replay"), False, SERVICES)
    if flags.live:
        deployed(settings, folder, flags.live)
    else:
        world, before_s = open_world(flags.out / "scenario.toml", {}, SERVICES), time.process_time()
        replay(world, folder)
        print(f"The replay took {time.process_time() - before_s:.0f} CPU s.")
    summary, findings = json.loads(folder.summary.read_text()), audit(folder)
    found = [violation for check in findings.values() for violation in check]
    rows = [(name, summary[name]) for name in SHOWN]
    rows += [("excused_drives", findings.excused_drives), ("audit", verdict(found))]
    print_table(["Figure", "Value"], rows)
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
