"""The demo town's bus lines, metro and sharing stations."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, date
from functools import cached_property
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from odt_stream.formats.streets.modes import for_mode
from odt_stream.journeys.on_demand import RoadRouters, Station
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.tariff import Fare, Period, Tariff
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.timetable import CALL, Route, Service, Stop, Timetable, Trip

GLOBE = Projection(0, 0)
"""The town is made up, but a timetable needs latitudes and longitudes."""

_Point = tuple[float, float]


class _Line(NamedTuple):
    vehicle: str
    name: str
    headway_s: int
    stops: str


_STOPS: dict[str, _Point] = {
    "Centre": (0, 0),
    "Market": (-520, -80),
    "Foundry": (-1040, -100),
    "West End": (-1560, -50),
    "Park Gate": (520, 80),
    "College": (1040, 100),
    "East End": (1560, 50),
    "Museum": (85, 520),
    "Hospital": (115, 1040),
    "Quay": (-85, -520),
    "Southbank": (-115, -1130),
    "Tannery": (-1125, -620),
    "Orchard": (-955, 420),
    "Reservoir": (-405, 960),
    "Stadium": (1125, 620),
    "Mill": (955, -420),
}
_LINES = [
    _Line("metro", "M", 300, "Tannery, Market, Centre, Park Gate, Stadium"),
    _Line("bus", "1", 480, "West End, Foundry, Market, Centre, Park Gate, College, East End"),
    _Line("bus", "2", 600, "Southbank, Quay, Centre, Museum, Hospital"),
    _Line("bus", "3", 720, "Reservoir, Orchard, Foundry, Tannery, Quay, Mill, College"),
]
_SHARING = {
    "bike-share": ("Centre", "West End", "Hospital", "Southbank", "College", "Orchard"),
    "car-share": ("Foundry", "Stadium", "Mill", "Reservoir"),
}
_FIRST_S, _LAST_S, _DWELL_S = 5 * 3600, 24 * 3600, 20
_METRO_MPS, _BIKE_MPS = 14, 4.2
_PEAK = "07:00-09:00"
TARIFF = Tariff.model_validate(
    {
        "transit": Fare(base=0.8, per_km=0.2, periods=(Period(hours=_PEAK, per_km=0.3),)),
        "taxi": Fare(base=4, per_km=2.5, wait_s=120),
        "ride-hail": Fare(
            base=2.5, per_km=2.2, wait_s=180, periods=(Period(hours=_PEAK, wait_s=240),)
        ),
        "shared-ride": Fare(base=1.5, per_km=2, wait_s=240, detour=1.3),
        "car-share": Fare(base=1, per_min=0.4, wait_s=120),
        "bike-share": Fare(base=0.5, per_min=0.1, wait_s=45),
    }
)


class TownTransit:
    def __init__(self, streets: Streets) -> None:
        self._streets = replace(streets, projection=GLOBE)
        self._router = Router(self._streets)
        self._node = {name: streets.snap(*point)[0] for name, point in _STOPS.items()}

    def planner(self, midnight_ms: int) -> Planner:
        routers = RoadRouters(self._router, Router(self.paths))
        return Planner(self.timetable, self.paths, routers, self.stations, TARIFF, midnight_ms)

    @cached_property
    def paths(self) -> Streets:
        """For walkers and cyclists, who may go both ways."""
        edges = for_mode(self._streets.edges, "foot")
        time_ms = (edges.length_cm * 10 / _BIKE_MPS).astype(np.int32)
        return replace(self._streets, edges=edges._replace(time_ms=time_ms))

    @cached_property
    def stations(self) -> list[Station]:
        return [
            Station(f"{mode}-{k}", name, *self._on_globe(name), mode, mode, 6, 6)
            for mode, names in _SHARING.items()
            for k, name in enumerate(names, 1)
        ]

    def view(self) -> dict[str, object]:
        """For a map, in the streets' own x and y."""
        lines = [
            {"vehicle": line.vehicle, "points": [self._xy(node) for node in self._nodes_of(line)]}
            for line in _LINES
        ]
        stops = [{"name": name, "at": self._xy(node)} for name, node in self._node.items()]
        return {"lines": lines, "stops": stops, "sharing": _SHARING}

    @cached_property
    def timetable(self) -> Timetable:
        number = {name: k for k, name in enumerate(_STOPS)}
        trips: list[Trip] = []
        calls, starts = [], []
        for route, line in enumerate(_LINES):
            for names in (line.stops.split(", "), line.stops.split(", ")[::-1]):
                hops_s = [_DWELL_S + self._hop_s(line, *pair) for pair in pairwise(names)]
                timed = enumerate(zip(names, accumulate(hops_s, initial=0), strict=True))
                calls.append([(number[n], k, t - _DWELL_S, t, True, True) for k, (n, t) in timed])
                starts += [(len(trips), t) for t in range(_FIRST_S, _LAST_S, line.headway_s)]
                trips.append(Trip(f"{line.name} to {names[-1]}", route, 0, names[-1]))
        ids = [name.lower().replace(" ", "-") for name in _STOPS]
        start_trip, shift_s = np.array(starts).T
        return Timetable(
            UTC,
            [Stop(i, i, name, *self._on_globe(name)) for i, name in zip(ids, _STOPS, strict=True)],
            [Route(line.name, line.name, line.vehicle) for line in _LINES],
            [Service(UTC, frozenset(range(7)), date(2000, 1, 1), date(2999, 1, 1))],
            trips,
            np.cumsum([0, *map(len, calls)]),
            np.array([call for trip in calls for call in trip], CALL),
            start_trip,
            shift_s,
        )

    def _hop_s(self, line: _Line, here: str, there: str) -> int:
        if line.vehicle == "metro":
            return round(float(np.hypot(*np.subtract(_STOPS[here], _STOPS[there]))) / _METRO_MPS)
        drive = self._router.direct(self._node[here], self._node[there])
        assert drive
        return round(1.2 * drive[0] / 1000)

    def _nodes_of(self, line: _Line) -> Iterator[int]:
        nodes = [self._node[name] for name in line.stops.split(", ")]
        yield nodes[0]
        for here, there in pairwise(nodes):
            path = self._router.path(here, there) if line.vehicle == "bus" else None
            yield from (self._router.node[vertex] for vertex in path.vertices) if path else [there]

    def _xy(self, node: int) -> _Point:
        return float(self._streets.x[node]), float(self._streets.y[node])

    def _on_globe(self, stop: str) -> _Point:
        return GLOBE.to_globe(*self._xy(self._node[stop]))
