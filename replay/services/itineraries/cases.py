"""The paper's three proposed cases, under its three profiles, as scenarios on Rhein-Neckar.

The same commuters go from 8 to 20 km out into the centre of Mannheim, with 75 minutes from 07:30.
They have no car, a car and parking at the destination, or a car and eight car parks at busy stops
3 to 6 km out. Prices are assumed: 2.60 a boarding, 0.25 a km by car, 8 to park in the centre and 1
at a stop. With --out, each case is left as a scenario file that `odt replay` runs.
"""

import argparse
import csv
import json
import random
import tempfile
from collections import Counter
from pathlib import Path
from statistics import fmean

import numpy as np

from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from odt_stream.services.itineraries.messages import Itinerary
from odt_stream.services.itineraries.solving.request import MODES, Criteria
from replay.harness.data import data_folder
from replay.harness.tables import print_table, verdict
from replay.services.itineraries.subnetworks import DAY

CENTRE = 49.4870, 8.4660
PROFILES = ("time", "money", "co2")
CASES = {"no-car": ("", ""), "destination-parking": ("origin", 8), "park-and-ride": ("origin", "")}
TARIFF = "[transit]\nbase = 2.6\n\n[own-car]\nper_km = 0.25\n"
LEAVE_S = 7 * 3600 + 1800


def write(path: Path, rows) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def write_scenarios(folder: Path, commuters: int) -> None:
    data, dice = data_folder("rhein-neckar").resolve(), random.Random(0)
    timetable = read_gtfs([data / "gtfs.zip"])
    stops, calls = timetable.stops, Counter(timetable.calls["stop"].tolist())
    points = in_space([stop.lat for stop in stops], [stop.lon for stop in stops])
    out_km = apart_m(points, in_space(*zip(CENTRE))[0]) / 1000

    def ring(low_km, high_km):
        found = np.flatnonzero((low_km <= out_km) & (out_km < high_km)).tolist()
        return [stops[n] for n in sorted(found, key=lambda n: -calls[n]) if calls[n]]

    lots = list({stop.name: stop for stop in ring(3, 6)}.values())[:8]
    rows = [(f"P{n}", f"P+R {s.name}", s.lat, s.lon, 1) for n, s in enumerate(lots)]
    write(folder / "parking.csv", [("id", "name", "lat", "lon", "fee"), *rows])
    (folder / "tariff.toml").write_text(TARIFF)
    ends = [
        [f"{stop.lat + dice.uniform(-4e-3, 4e-3):.5f},{stop.lon:.5f}" for stop in pair]
        for pair in zip(
            *(dice.choices(ring(*km), k=commuters) for km in ((8, 20), (0, 0.7))), strict=True
        )
    ]
    header = "id,time,origin,destination,latest_arrival,modes,weights,car,destination_parking"
    for case, car in CASES.items():
        rows = [
            (f"{profile}-{n}", LEAVE_S, *pair, LEAVE_S + 4500, "walk transit", profile, *car)
            for profile in PROFILES
            for n, pair in enumerate(ends)
        ]
        write(folder / f"{case}.csv", [header.split(","), *rows])
        settings = {"network": data / "streets.osm.pbf", "gtfs": data / "gtfs.zip", "date": DAY}
        settings |= {"travellers": f"{case}.csv", "tariff": "tariff.toml", "vehicles": 1}
        settings |= {"replan": False} | (
            {"parking": "parking.csv"} if case == "park-and-ride" else {}
        )
        lines = (f"{name} = {json.dumps(value, default=str)}\n" for name, value in settings.items())
        (folder / f"{case}.toml").write_text("".join(lines))


def results(folder: Path, case: str):
    run = RunFolder(folder / case, SERVICES)
    replay(open_world(folder / f"{case}.toml", {}, SERVICES), run)
    passed = verdict([problem for found in audit(run).values() for problem in found])
    arrived = [each for _, each in run.entries(Itinerary) if each.status == "arrived"]
    for profile in PROFILES:
        own = [each for each in arrived if each.id.startswith(profile)]
        ways = Counter(frozenset(leg.mode for leg in each.legs) - {"walk"} for each in own)
        legs = [leg for each in own for leg in each.legs]
        co2 = sum(Criteria.of_leg(MODES.index(leg.mode), 0, 0, leg.distance_m).co2 for leg in legs)
        yield (
            case,
            profile,
            *(ways[frozenset(way)] for way in ({"transit"}, {"own-car"}, {"own-car", "transit"})),
            f"{fmean(each.arrival_s - LEAVE_S for each in own) / 60:.0f}",
            f"{sum(leg.cost for leg in legs) / len(own):.2f}",
            f"{100 * co2 / len(own):,.0f}",
            passed,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--commuters", type=int, default=20)
    parser.add_argument("--out", type=Path, help="keep the scenarios and the runs here")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.out or Path(scratch)
        folder.mkdir(parents=True, exist_ok=True)
        write_scenarios(folder, options.commuters)
        print_table(
            ["Case", "Profile", "Transit", "Car", "Both", "Minutes", "Money", "CO2 in g", "Audit"],
            (row for case in CASES for row in results(folder, case)),
        )


if __name__ == "__main__":
    main()
