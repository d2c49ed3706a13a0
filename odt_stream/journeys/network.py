"""All layers together, and the part of them that one query needs."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from odt_stream.journeys.footpaths import Footpaths
from odt_stream.journeys.graph import Graph, Layer, Layout, mirrored_hops
from odt_stream.journeys.hiring import Hiring, Span, Wheels
from odt_stream.journeys.journey import Place
from odt_stream.journeys.query import HAILED, SHARED, Query
from odt_stream.journeys.stations import Station
from odt_stream.journeys.tariff import Tariff
from odt_stream.journeys.transit import Transit
from odt_stream.model.kernel import Ints, Records
from odt_stream.network.runs import SHUT, Runs
from odt_stream.network.streets import Streets
from odt_stream.network.timetable import Timetable


class Network:
    """What stays the same whatever happens on the day."""

    def __init__(
        self,
        timetable: Timetable,
        foot: Streets | None,
        wheels: Wheels,
        stations: Sequence[Station],
        tariff: Tariff,
    ) -> None:
        self.runs = Runs(timetable)
        self.layout = Layout(len(self.runs.gates), len(stations))
        self.sites = [
            *(
                Place(f"stop:{s.id}", s.name, s.lat, s.lon, k)
                for k, s in enumerate(timetable.stops)
            ),
            *(Place(f"station:{s.id}", s.name, s.lat, s.lon) for s in stations),
        ]
        """The stops, and then the stations."""
        docks = list(range(len(timetable.stops), len(self.sites)))
        self.site_of: list[int] = 2 * self.runs.gates.stop.tolist() + 2 * docks
        """By vertex, START and END aside."""
        self.footpaths = Footpaths(self.runs, self.sites, self.layout, foot)
        self.hiring = Hiring(self.runs, self.sites, self.layout, wheels, tariff)


class Conditions(NamedTuple):
    """How things stand now."""

    transit: Transit
    wheels: Wheels
    stations: tuple[Station, ...]


class Window:
    """The network for one query between two moments, forwards and mirrored."""

    def __init__(
        self,
        hops: Records,
        shared: Sequence[tuple[Layer, Layer]],
        own: Layer,
        layout: Layout,
        base: int,
    ) -> None:
        self._shared = shared
        self.forwards = Graph(
            hops, (shared[0][0], shared[1][0], own), layout.start, layout.end, base
        )

    @property
    def mirrored(self) -> Graph:
        return self._mirror[0]

    @property
    def original_hop(self) -> Ints:
        """For each mirrored hop."""
        return self._mirror[1]

    @cached_property
    def _mirror(self) -> tuple[Graph, Ints]:
        graph = self.forwards
        hops, original = mirrored_hops(graph.hops)
        layers = (self._shared[0][1], self._shared[1][1], graph.layers[2].mirrored())
        return Graph(hops, layers, graph.end, graph.start, graph.boarding_cost), original


class Windows:
    """Opens windows for one query. Its walks to and from the two ends are found only once."""

    def __init__(self, network: Network, now: Conditions, query: Query, midnight_ms: int) -> None:
        self._network, self._now, self._query, self._midnight_ms = network, now, query, midnight_ms
        self.walks = network.footpaths.ends(query.origin, query.destination, query.traveller)
        on_offer = {station.mode for station in now.stations} | set(
            HAILED if now.wheels.car else ()
        )
        if query.traveller.wheelchair:
            on_offer -= set(SHARED)
        self.hired = query.traveller.modes & on_offer
        """The hired modes that are both wanted and to be had."""

    def open(self, length_ms: int, *, hiring: bool) -> Window:
        """From the query's time on, or up to it."""
        network, now, query = self._network, self._now, self._query
        from_ms = query.at_ms - length_ms * query.arrive_by
        span = Span(from_ms, from_ms + length_ms, self._midnight_ms)
        traveller, layout = query.traveller, network.layout
        modes = (
            self.hired | (traveller.modes & {"transit"}) if hiring and self.hired else frozenset()
        )
        usable = network.footpaths.usable_gates(traveller.wheelchair)
        rides = network.hiring.ends(
            modes, span, now.wheels, (query.origin, query.destination), usable
        )
        shared = [
            network.footpaths.changes(traveller),
            network.hiring.between(modes, span, now.wheels, now.stations, usable),
        ]
        hops = now.transit.hops(span.from_ms, span.until_ms, traveller)
        if query.arrive_by:
            # A vehicle that is due at the very deadline leaves no time to get off.
            hops["head"][hops["arrive_ms"] >= query.at_ms] = SHUT
        return Window(
            hops,
            shared,
            Layer.build(layout.vertices, self.walks + rides),
            layout,
            round(100 * now.transit.fare.base),
        )
