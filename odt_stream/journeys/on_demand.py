"""The layers of hailed rides and shared vehicles.

Time is cut into intervals in which fares, waits and traffic are constant, and each has its own
links. A later interval may well be cheaper or faster.
"""

from bisect import bisect_right
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from odt_stream.journeys.graph import Layer, Layout, links
from odt_stream.journeys.local_time import local
from odt_stream.journeys.query import HAILED, MODES, SHARED
from odt_stream.journeys.tariff import Rates, Tariff
from odt_stream.model.kernel import Flags, Ints, Records
from odt_stream.model.units import DAY_MS
from odt_stream.network.geometry.great_circle import apart_m
from odt_stream.network.places import Place
from odt_stream.network.roads.router import Router
from odt_stream.network.transit.runs import Runs
from odt_stream.network.walking import SnappedPoints, locate_places

Modes = frozenset[str]

HUBS = 100
"""Between two scheduled vehicles, a ride can be hailed only among this many stops."""
_BIKE_MPS = 4.0
_OFFSET_MPS = 5.0
"""The pace between a place and its nearest node."""
_TRAFFIC_STEP_MS = 300_000
_HOUR_MS = 3_600_000


class Station(NamedTuple):
    """Where shared cars or bikes are picked up and left."""

    id: str
    name: str
    lat: float
    lon: float
    mode: str
    """`car-share` or `bike-share`."""
    system: str
    """A vehicle must be returned within its own."""
    vehicles: int
    """How many can be rented now."""
    docks: int | None
    """How many can be returned now. None is any number."""


Stations = tuple[Station, ...]


class RoadRouters(NamedTuple):
    """What hailed and shared vehicles move on."""

    car: Router | None = None
    bike: Router | None = None
    """Without it, bikes go in straight lines."""


class Span(NamedTuple):
    from_ms: int
    until_ms: int
    midnight_ms: int
    """The Unix time that the routers' times count from."""

    def rounded(self) -> "Span":
        """To whole hours, so that nearby queries share their links."""
        low, high = self.from_ms // _HOUR_MS, self.until_ms // _HOUR_MS + 1
        return self._replace(from_ms=low * _HOUR_MS, until_ms=high * _HOUR_MS)


class VertexPairs(NamedTuple):
    """Vertices to link, and the points that they are at."""

    tail: Ints
    head: Ints
    here: SnappedPoints
    there: SnappedPoints


class OnDemandModes:
    def __init__(
        self,
        runs: Runs,
        sites: Sequence[Place],
        layout: Layout,
        routers: RoadRouters,
        tariff: Tariff,
    ) -> None:
        self._nodes, self._zone = runs.transfer_nodes, runs.timetable.zone
        self._layout, self._tariff, self._stops = layout, tariff, len(runs.timetable.stops)
        car, bike = (router.streets if router else None for router in routers)
        self._by_car = locate_places(car, sites)
        self._by_bike = locate_places(bike, sites[self._stops :])
        calls = np.bincount(runs.timetable.calls["stop"], minlength=self._stops)
        self._served = calls[self._nodes.stop] > 0
        self._is_hub = np.isin(self._nodes.stop, np.argsort(-calls, kind="stable")[:HUBS])
        self._traffic_ms = _traffic_changes_ms(routers.car)
        self._between = lru_cache(4)(self._build_between)

    def between(
        self, modes: Modes, span: Span, routers: RoadRouters, stations: Stations, usable: Flags
    ) -> tuple[Layer, Layer]:
        """The on-demand legs that touch neither end of a journey, and their mirror."""
        span = span.rounded() if modes else Span(0, 0, 0)
        return self._between(modes, span, routers, stations if modes else (), usable.tobytes())

    def ends(
        self, modes: Modes, span: Span, car: Router | None, places: Sequence[Place], usable: Flags
    ) -> list[Records]:
        """The hailed rides from START and to END."""
        hailed = [mode for mode in HAILED if mode in modes]
        if not hailed or not car:
            return []
        layout, node = self._layout, np.flatnonzero(usable & self._served & ("transit" in modes))
        snapped = locate_places(car.streets, places).plus(self._by_car)
        stop, same = 2 + self._nodes.stop[node], np.zeros_like(node)
        pairs = VertexPairs(
            np.concatenate([[layout.start], same + layout.start, layout.alight + node]),
            np.concatenate([[layout.end], node, same + layout.end]),
            snapped.pick(np.concatenate([[0], same, stop])),
            snapped.pick(np.concatenate([[1], stop, same + 1])),
        )
        return self._offers(hailed, car, pairs, span.rounded(), span)

    def _build_between(
        self, modes: Modes, span: Span, routers: RoadRouters, stations: Stations, usable: bytes
    ) -> tuple[Layer, Layer]:
        layout, parts = self._layout, []
        hailed = [mode for mode in HAILED if mode in modes]
        if hailed and routers.car and "transit" in modes:
            hubs = np.flatnonzero(np.frombuffer(usable, bool) & self._served & self._is_hub)
            tail, head = np.repeat(hubs, len(hubs)), np.tile(hubs, len(hubs))
            here, there = (self._by_car.pick(self._nodes.stop[nodes]) for nodes in (tail, head))
            pairs = VertexPairs(layout.alight + tail, head, here, there)
            parts += self._offers(hailed, routers.car, pairs, span, span)
        cars = self._by_car.pick(self._stops + np.arange(len(stations)))
        for mode, router, snapped in zip(SHARED, routers, (cars, self._by_bike), strict=True):
            if mode in modes and (router or mode == "bike-share"):
                tail, head = _rentals(stations, mode)
                here, there = snapped.pick(tail), snapped.pick(head)
                pairs = VertexPairs(layout.rent + tail, layout.give_back + head, here, there)
                parts += self._offers([mode], router, pairs, span, span) if len(tail) else []
        layer = Layer.build(layout.vertices, parts)
        return layer, layer.mirrored()

    def _offers(
        self, modes: list[str], router: Router | None, pairs: VertexPairs, span: Span, wanted: Span
    ) -> list[Records]:
        """A link for each pair, mode and interval of `span` that overlaps `wanted`."""
        changes_ms = self._traffic_ms + span.midnight_ms
        changes_ms = changes_ms[(changes_ms > span.from_ms) & (changes_ms < span.until_ms)]
        traffic_ms = [span.from_ms, *(() if modes == ["bike-share"] else changes_ms.tolist())]
        zones, zone = _zones(router, pairs.here)
        detour = min(self._tariff.of(mode).detour for mode in modes)
        parts, driven, most_ms = [], {}, int((wanted.until_ms - wanted.from_ms) / detour) + 1
        for mode in modes:
            fare = self._tariff.of(mode)
            cuts = {*traffic_ms, *fare.changes_ms(span.from_ms, span.until_ms, self._zone)}
            for from_ms, until_ms in pairwise(sorted(cuts | {span.until_ms})):
                if until_ms <= wanted.from_ms or from_ms > wanted.until_ms:
                    continue
                since_ms = traffic_ms[bisect_right(traffic_ms, from_ms) - 1]
                if since_ms not in driven:
                    driven[since_ms] = drive(router, pairs, since_ms - span.midnight_ms, most_ms)
                able, time_s, length_m = driven[since_ms]
                rates = np.array([fare.terms(local(from_ms, self._zone), name) for name in zones])
                paid = Rates(*rates[zone[able]].T)
                wait_s = np.ceil(paid.wait_s)
                offers = links(
                    pairs.tail[able],
                    pairs.head[able],
                    from_ms=from_ms,
                    until_ms=until_ms - 1000,
                    time_ms=(wait_s + np.ceil(time_s * fare.detour)) * 1000,
                    wait_ms=wait_s * 1000,
                    cost=paid.cost(time_s, length_m),
                    length_m=np.rint(length_m),
                    mode=MODES.index(mode),
                )
                parts.append(offers)
        return parts


def drive(
    router: Router | None, pairs: VertexPairs, at_ms: int, most_ms: int
) -> tuple[Ints, Records, Records]:
    """Which pairs have a way that takes no longer, and the seconds and metres of each that has."""
    if router is None:
        length_m = apart_m(pairs.here.points, pairs.there.points)
        time_s = length_m / _BIKE_MPS
    else:
        from odt_stream.journeys.driving import drives

        time_ms, length_cm = drives(router, pairs.here.node, pairs.there.node, at_ms, most_ms)
        offset_m = pairs.here.offset_m + pairs.there.offset_m
        time_s = np.where(time_ms > 0, time_ms / 1000 + offset_m / _OFFSET_MPS, np.inf)
        length_m = length_cm / 100 + offset_m
    able = np.flatnonzero(time_s <= min(most_ms, DAY_MS) / 1000)
    return able, time_s[able], length_m[able]


def _zones(router: Router | None, snapped: SnappedPoints) -> tuple[list[str], Ints]:
    """The zones that occur, and which of them each point is in."""
    if not router or not router.streets.zones:
        return [""], np.zeros(len(snapped.node), np.int64)
    nodes, of_spot = np.unique(snapped.node, return_inverse=True)
    names, of_node = np.unique([router.streets.zones[node] for node in nodes], return_inverse=True)
    return names.tolist() or [""], of_node[of_spot]


def _rentals(stations: Sequence[Station], mode: str) -> tuple[Ints, Ints]:
    """The pairs of one system's stations with a vehicle at the first and room at the second."""
    system = np.unique([station.system for station in stations], return_inverse=True)[1]
    lends = np.array([s.mode == mode and s.vehicles > 0 for s in stations], bool)
    takes = np.array([s.mode == mode and s.docks != 0 for s in stations], bool)
    able = lends[:, None] & takes & (system[:, None] == system) & ~np.eye(len(stations), dtype=bool)
    tail, head = np.nonzero(able)
    return np.ascontiguousarray(tail), np.ascontiguousarray(head)


def _traffic_changes_ms(router: Router | None) -> Ints:
    moments = router.profile.from_ms if router else np.zeros(0, np.int64)
    return np.unique(-(-moments // _TRAFFIC_STEP_MS)) * _TRAFFIC_STEP_MS
