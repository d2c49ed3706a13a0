"""A text timetable in, and one-line journeys out.

Stops are letters, a kilometre apart along the equator, which is where `street` also runs.
"""

from dataclasses import fields
from datetime import date
from itertools import count, pairwise
from string import ascii_uppercase

from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.journeys.local_time import local, parse_moment
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Query, Traveller, parse_modes
from tests.kit import write

MONDAY = date(2024, 3, 25)
KM = 1000 / 111_194.93
LETTERS = ascii_uppercase[:11]
EVERY_DAY = """
    service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
    s,1,1,1,1,1,1,1,20240101,20241231
"""


def lon(stop):
    return 10 + LETTERS.index(stop) * KM


def feed(folder, *trips, zone="Europe/Berlin", **tables):
    """A trip reads `name: A 08:00, B 08:10-08:12, C`, and its route is its name less any digits.

    A table given as None is left out.
    """
    calls, names = ["trip_id,stop_id,stop_sequence,arrival_time,departure_time"], []
    for trip in trips:
        name, _, rest = trip.partition(":")
        names.append(name)
        for sequence, call in enumerate(rest.split(","), 1):
            stop, _, times = call.strip().partition(" ")
            arrive, _, leave = times.partition("-")
            calls.append(f"{name},{stop},{sequence},{arrive},{leave or arrive}")
    route = {name: name.rstrip("0123456789") for name in names}
    usual = {
        "agency": f"agency_timezone\n{zone}",
        "stops": "\n".join(["stop_id,stop_lat,stop_lon", *(f"{s},0,{lon(s)}" for s in LETTERS)]),
        "routes": "\n".join(["route_id", *sorted(set(route.values()))]),
        "trips": "\n".join(["trip_id,route_id,service_id", *(f"{n},{route[n]},s" for n in names)]),
        "stop_times": "\n".join(calls),
        "calendar": EVERY_DAY,
    }
    for name, text in (usual | tables).items():
        if text is not None:
            write(folder / f"{name}.txt", text)
    return folder


def street(folder, *more_edges):
    """A minute by car between neighbouring stops. Each node is its own zone."""
    write(
        folder / "nodes.csv",
        "\n".join(["id,lat,lon,zone", *(f"{n},0,{lon(n)},{n}" for n in LETTERS)]),
    )
    pairs = [*pairwise(LETTERS), *pairwise(LETTERS[::-1])]
    rows = ["from,to,length_m,travel_time_s", *(f"{a},{b},1000,60" for a, b in pairs)]
    write(folder / "edges.csv", "\n".join([*rows, *more_edges]))
    return folder


class Cities:
    def __init__(self, folder):
        self._folders = (folder / f"feed{number}" for number in count())

    def feed(self, *trips, **tables):
        return feed(next(self._folders), *trips, **tables)

    def __call__(self, *trips, **tables):
        return Planner(read_gtfs([self.feed(*trips, **tables)]))


def moment(planner, text):
    return parse_moment(text, planner.timetable.zone, MONDAY)


def query(planner, origin, destination, at, **terms):
    """Nobody walks between stops unless `max_walk_m` says so."""
    asks = {f.name: terms.pop(f.name) for f in fields(Traveller) if f.name in terms}
    if "modes" in asks:
        asks["modes"] = parse_modes(asks["modes"].split(","))
    ends = (planner.place(f"stop:{p}" if p.isalpha() else p, "end") for p in (origin, destination))
    traveller = Traveller(**{"max_walk_m": 0} | asks)
    return Query(*ends, moment(planner, at), traveller=traveller, **terms)


def ask(planner, origin, destination, at, **terms):
    return planner.plan(query(planner, origin, destination, at, **terms))


def line(planner, journey):
    def clock(time_ms):
        return f"{local(time_ms, planner.timetable.zone):%H:%M:%S}".removesuffix(":00")

    return ", ".join(
        f"{leg.places[0].name} {clock(leg.leave_ms)} {leg.ride.trip_id if leg.ride else leg.mode} "
        f"{leg.places[-1].name} {clock(leg.arrive_ms)}"
        for leg in journey.legs
    )


def journeys(planner, origin, destination, at, **terms):
    return [line(planner, j) for j in ask(planner, origin, destination, at, **terms).journeys]


def fastest(planner, origin, destination, at, **terms):
    return next(iter(journeys(planner, origin, destination, at, fastest=True, **terms)), None)
