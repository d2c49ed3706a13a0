"""Runs with travellers, on the street and the text timetables of the planner's tests."""

import csv

from odt_stream.model.units import clock_text, to_ms
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from odt_stream.services.itineraries.messages import Itinerary
from tests.journeys.kit import MONDAY, feed, street
from tests.kit import Runner, write

HEADER = (
    "id,time,origin,destination,latest_arrival,modes,max_walk_m,weights,car,destination_parking"
)
TARIFF = """
    [transit]
    base = 2
    [shared-ride]
    base = 3
    per_km = 3
    wait_s = 120
    [bike-share]
    base = 1
"""


def traveller(name, origin, destination, by, at="07:50", modes="transit", weights="time", more=""):
    return f"{name},{at},stop:{origin},stop:{destination},{by},{modes},0,{weights},{more}"


def settings(folder, trips, travellers, delays=(), fleet="V1,A,4", **more):
    """Any further setting that is text with a comma is the content of its file."""
    found = {
        "network": street(folder / "street"),
        "gtfs": [feed(folder / "feed", *trips)],
        "date": MONDAY,
        "travellers": write(folder / "travellers.csv", "\n".join([HEADER, *travellers])),
        "fleet": write(folder / "fleet.csv", f"id,start,capacity\n{fleet}"),
        "tariff": write(folder / "tariff.toml", TARIFF),
        "trip_updates": write(folder / "delays.csv", "\n".join(["time,trip_id,delay_s", *delays])),
    }
    for name, value in more.items():
        is_table = isinstance(value, str) and "," in value
        found[name] = write(folder / f"{name}.csv", value) if is_table else value
    return {"idle": "stay", "dwell": 0, "report": False} | found


class Day:
    """A replay whose audit is clean."""

    def __init__(self, folder, *arguments, **more):
        self.result = Runner(folder).world(
            open_world(None, settings(folder, *arguments, **more), SERVICES)
        )

    def told(self, name):
        return [each for each in self.result.said(Itinerary) if each.id == name]

    def causes(self, name):
        return [each.cause for each in self.told(name) if each.cause]

    def __getitem__(self, name):
        last = self.told(name)[-1]
        return way(last) if last.status == "arrived" else f"{last.status}: {last.reason}"

    @property
    def rows(self):
        path = self.result.folder.path / "travellers.csv"
        with path.open(encoding="utf-8", newline="") as table:
            return {row["id"]: row for row in csv.DictReader(table)}


def way(itinerary):
    def clock(seconds):
        return clock_text(to_ms(seconds))[:5]

    return ", ".join(
        f"{leg.start.name} {clock(leg.departure_s)} {leg.trip_id or leg.mode} "
        f"{leg.end.name} {clock(leg.arrival_s)}"
        for leg in itinerary.legs
    )
