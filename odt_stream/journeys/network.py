"""All layers together, and the part of them that one query needs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from odt_stream.journeys.footpaths import Footpaths
from odt_stream.journeys.graph import Graph, Layer, Layout, chained, mirrored_hops
from odt_stream.journeys.on_demand import OnDemandModes, RoadRouters, Span, Station
from odt_stream.journeys.query import HAILED, SHARED, Query
from odt_stream.journeys.tariff import Tariff
from odt_stream.journeys.transit import Transit
from odt_stream.model.kernel import Flags, Ints
from odt_stream.network.places import Place, stop_place
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.runs import Runs
from odt_stream.network.transit.timetable import Timetable


class Network:
    """What stays the same whatever happens on the day."""

    def __init__(
        self,
        timetable: Timetable,
        foot: Streets | None,
        routers: RoadRouters,
        stations: Sequence[Station],
        tariff: Tariff,
    ) -> None:
        self.runs = Runs(timetable)
        self.layout = Layout.of(len(self.runs.transfer_nodes), len(stations))
        self.sites = [stop_place(timetable, stop) for stop in range(len(timetable.stops))]
        self.sites += [Place(f"station:{s.id}", s.name, s.lat, s.lon) for s in stations]
        """The stops, and then the stations."""
        docks = list(range(len(timetable.stops), len(self.sites)))
        self.site_of: list[int] = 2 * self.runs.transfer_nodes.stop.tolist() + 2 * docks
        """By vertex, START and END aside."""
        self.footpaths = Footpaths(self.runs, self.sites, self.layout, foot)
        self.on_demand = OnDemandModes(self.runs, self.sites, self.layout, routers, tariff)

    def place(self, vertex: int, own: Sequence[Place]) -> Place:
        """`own` are a traveller's, which are the vertices from START on."""
        start = self.layout.start
        return self.sites[self.site_of[vertex]] if vertex < start else own[vertex - start]


class Conditions(NamedTuple):
    """How things stand now."""

    transit: Transit
    routers: RoadRouters
    stations: tuple[Station, ...]


@dataclass(frozen=True, eq=False)
class Window:
    """The network for one query between two moments, forwards and mirrored."""

    forwards: Graph
    _mirrored_layers: Callable[[], tuple[Layer, Layer, Layer]]

    def graph(self, *, mirrored: bool) -> Graph:
        return self._mirror[0] if mirrored else self.forwards

    @property
    def original_hop(self) -> Ints:
        """For each mirrored hop."""
        return self._mirror[1]

    def keeping(self, marked: Flags, *, mirrored: bool) -> "Window":
        """With only some hops of one of its graphs, which must not leave a gap in any run."""
        kept = np.sort(self.original_hop[marked]) if mirrored else np.flatnonzero(marked)
        hops = chained(self.forwards.hops.take(kept))
        return Window(self.forwards._replace(hops=hops), self._mirrored_layers)

    @cached_property
    def _mirror(self) -> tuple[Graph, Ints]:
        graph = self.forwards
        hops, original = mirrored_hops(graph.hops)
        layers = self._mirrored_layers()
        return Graph(hops, layers, graph.end, graph.start, graph.boarding_cost), original


class Windows:
    """Opens windows for one query. Its walks to and from the two ends are found only once."""

    def __init__(self, network: Network, now: Conditions, query: Query, midnight_ms: int) -> None:
        self._network, self._now, self._query, self._midnight_ms = network, now, query, midnight_ms
        self.walks = network.footpaths.ends(query.origin, query.destination, query.traveller)
        on_offer = {s.mode for s in now.stations}.union(HAILED if now.routers.car else ())
        if query.traveller.wheelchair:
            on_offer -= set(SHARED)
        self.on_demand_modes = query.traveller.modes & on_offer
        """The hailed and shared modes that are both wanted and available."""

    def open(self, length_ms: int, *, on_demand: bool) -> Window:
        """From the query's time on, or up to it."""
        network, now, query = self._network, self._now, self._query
        from_ms = query.at_ms - length_ms * query.arrive_by
        span = Span(from_ms, from_ms + length_ms, self._midnight_ms)
        traveller, layout = query.traveller, network.layout
        modes: frozenset[str] = frozenset()
        if on_demand and self.on_demand_modes:
            modes = self.on_demand_modes | (traveller.modes & {"transit"})
        usable = network.footpaths.usable_nodes(traveller.wheelchair)
        places = query.origin, query.destination
        rides = network.on_demand.ends(modes, span, now.routers.car, places, usable)
        changes = network.footpaths.changes(traveller)
        between = network.on_demand.between(modes, span, now.routers, now.stations, usable)
        own = Layer.build(layout.vertices, self.walks + rides)
        hops = now.transit.hops(span.from_ms, span.until_ms, traveller)
        if query.arrive_by:
            # A vehicle that is due at the very deadline leaves no time to get off.
            hops = chained(hops.compress(hops["arrive_ms"] < query.at_ms))
        base = round(100 * now.transit.fare.base)
        graph = Graph(hops, (changes[0], between[0], own), layout.start, layout.end, base)
        return Window(graph, cache(lambda: (changes[1], between[1], own.mirrored())))
