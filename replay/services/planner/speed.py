"""Times the planner beside pynigiri and cafein on Rhein-Neckar, with the same seeded queries.

The two are installed into a temporary virtual environment, unless --rivals names one that has them.
Times are CPU time, after loading and one query to warm up.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
import venv
from datetime import date
from pathlib import Path
from statistics import median, quantiles

from google.transit.gtfs_realtime_pb2 import FeedMessage

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.formats.transit.realtime import read_realtime
from odt_stream.journeys.local_time import midnight_ms
from odt_stream.journeys.on_demand import RoadRouters, Station
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import MODES, Query, Traveller
from odt_stream.network.roads.router import Router
from odt_stream.network.transit.runs import Runs
from replay.harness.data import data_folder
from replay.harness.tables import print_table

RIVALS = ["pynigiri==0.1.5", "cafein==0.29.0"]
DAY = date(2016, 11, 8)
HOUR_MS = 3_600_000
STATIONS = {"bike-share": 100, "car-share": 40}


def cpu_s(work, *arguments):
    before_s = time.process_time()
    result = work(*arguments)
    return time.process_time() - before_s, result


def make_job(folder: Path, runs: Runs, count: int, rng: random.Random):
    """Queries from 07:00 to 19:00, between stops that are served or places within 400 m of one."""
    start_ms = midnight_ms(DAY, runs.timetable.zone) + 7 * HOUR_MS
    gates = runs.between(start_ms, start_ms + 12 * HOUR_MS)["tail"]
    served = [runs.timetable.stops[stop] for stop in sorted(set(gates[gates >= 0].tolist()))]

    def at_s():
        return start_ms // 1000 + 60 * rng.randrange(720)

    def door():
        stop = rng.choice(served)
        return stop.lat + rng.uniform(-0.0025, 0.0025), stop.lon + rng.uniform(-0.0038, 0.0038)

    return served, {
        "gtfs": str(folder / "gtfs.zip"),
        "streets": str(folder / "streets.osm.pbf"),
        "day": DAY.isoformat(),
        "zone": str(runs.timetable.zone),
        "walk_m": Traveller.max_walk_m,
        "walk_mps": Traveller.walk_speed_mps,
        "stop_to_stop": [(*(s.id for s in rng.sample(served, 2)), at_s()) for _ in range(count)],
        "door_to_door": [(door(), door(), at_s()) for _ in range(count)],
    }


def ours(planner: Planner, queries, **terms):
    """Each query's CPU seconds, first arrival and number of journeys."""

    def ask(origin, destination, at_s):
        texts = [
            f"stop:{e}" if isinstance(e, str) else f"{e[0]},{e[1]}" for e in (origin, destination)
        ]
        ends = (planner.place(text, "end") for text in texts)
        return planner.plan(Query(*ends, 1000 * at_s, **terms)).journeys

    ask(*queries[0])
    timings = (cpu_s(ask, *query) for query in queries)
    return [(s, found[0].arrive_ms // 1000 if found else None, len(found)) for s, found in timings]


def theirs(job, environment: Path | None):
    with tempfile.TemporaryDirectory() as scratch:
        if environment is None:
            environment = Path(scratch)
            venv.create(environment, with_pip=True)
            install = [environment / "bin/python", "-m", "pip", "install", "--quiet", *RIVALS]
            subprocess.run(install, check=True)
        command = [environment / "bin/python", Path(__file__).with_name("rivals_job.py")]
        done = subprocess.run(command, input=json.dumps(job), capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-2000:])
    return json.loads(done.stdout.splitlines()[-1])


def realtime_feed(runs: Runs, at_ms: int, rng: random.Random) -> bytes:
    """A delay at the next stop for every run that is under way."""
    feed = FeedMessage()
    feed.header.gtfs_realtime_version, feed.header.timestamp = "2.0", at_ms // 1000
    soon = runs.between(at_ms, at_ms + 300_000)[::-1]
    for number, position in dict(soon[["run", "position"]].tolist()).items():
        run, update = runs.describe(number), feed.entity.add(id=str(number)).trip_update
        update.trip.trip_id, update.trip.start_date = run.trip_id, f"{run.day:%Y%m%d}"
        call = update.stop_time_update.add(stop_id=runs.timetable.stops[run.stops[position]].id)
        call.departure.delay = rng.randrange(600)
    return feed.SerializeToString()


def row(name, results, rival=None):
    times_ms = [1000 * result[0] for result in results]
    cells = [name, f"{median(times_ms):.2f}", f"{quantiles(times_ms, n=10)[-1]:.2f}"]
    cells.append(sum(result[1] is not None for result in results))
    if rival is None:
        return [*cells, "", ""]
    ratio = median(times_ms) / median(1000 * result[0] for result in rival)
    return [*cells, f"{median(r[2] for r in results):.0f}", f"{ratio:.2f}"]


def agreement(name, mine, rival):
    gaps_s = [a[1] - b[1] for a, b in zip(mine, rival, strict=True) if a[1] and b[1]]
    print(
        f"Of {len(gaps_s)} arrivals that both we and {name} find, "
        f"{sum(abs(gap) <= 180 for gap in gaps_s)} are within 3 minutes. "
        f"Ours is earlier in {sum(gap < -180 for gap in gaps_s)}, "
        f"and later in {sum(gap > 180 for gap in gaps_s)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--queries", type=int, default=200)
    parser.add_argument("--rivals", type=Path, metavar="VENV")
    options, folder, rng = parser.parse_args(), data_folder("rhein-neckar"), random.Random(0)

    read_s, timetable = cpu_s(read_gtfs, [folder / "gtfs.zip"])
    runs, peak_ms = Runs(timetable), midnight_ms(DAY, timetable.zone) + 8 * HOUR_MS
    build_s = read_s + cpu_s(runs.between, peak_ms, peak_ms)[0]
    served, job = make_job(folder, runs, options.queries, rng)
    stations = [
        Station(f"{mode}{stop.id}", stop.name, stop.lat, stop.lon, mode, mode, 5, 5)
        for mode, count in STATIONS.items()
        for stop in rng.sample(served, count)
    ]
    foot, car, bike = (read_network(Path(job["streets"]), mode) for mode in ("foot", "car", "bike"))
    plain = Planner(timetable, foot)
    full = Planner(timetable, foot, RoadRouters(Router(car), Router(bike)), stations)

    # On each rival's own terms: pynigiri walks between near stops, and takes 2 minutes to change.
    rides_only, anyone = Traveller(max_walk_m=300, min_transfer_s=120), Traveller(min_transfer_s=0)
    stops = ours(plain, job["stop_to_stop"], fastest=True, traveller=rides_only)
    doors = ours(plain, job["door_to_door"], fastest=True, traveller=anyone)
    sets = ours(plain, job["door_to_door"], traveller=anyone)
    every = ours(full, job["door_to_door"], traveller=Traveller(frozenset(MODES), min_transfer_s=0))
    rivals = theirs(job, options.rivals)
    nigiri, cafein = rivals["pynigiri"], rivals["cafein"]
    print_table(
        ["Query", "Median ms", "90% ms", "Answered", "Journeys", "Times the rival"],
        [
            row("pynigiri, stop to stop", nigiri),
            row("Earliest arrival, stop to stop", stops, nigiri),
            row("cafein, door to door", cafein),
            row("Earliest arrival, door to door", doors, cafein),
            row("Pareto set, walking and transit", sets, cafein),
            row("Pareto set, all modes", every, cafein),
        ],
    )
    print()
    agreement("pynigiri", stops, nigiri)
    agreement("cafein", doors, cafein)

    with tempfile.TemporaryDirectory() as scratch:
        (path := Path(scratch) / "feed.pb").write_bytes(realtime_feed(runs, peak_ms, rng))
        decode_s = median(cpu_s(read_realtime, str(path))[0] for _ in range(21))
        bulletin = read_realtime(str(path))
    apply_s = median(cpu_s(plain.with_bulletin, bulletin)[0] for _ in range(21))
    print(
        f"Building the timetable takes {1000 * build_s:.0f} ms. Applying updates for the "
        f"{len(bulletin.trips)} runs under way at 08:00 takes {1000 * apply_s:.1f} ms, which is "
        f"{apply_s / build_s:.2%}. Decoding them takes {1000 * decode_s:.1f} ms."
    )


if __name__ == "__main__":
    main()
