"""The walking layer. Its *sites* are the stops and then the sharing stations."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from odt_stream.journeys.graph import Layer, Layout, links
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Floats, Ints, Records
from odt_stream.model.units import to_ms
from odt_stream.network.places import Place
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.runs import Runs
from odt_stream.network.walking import SnappedPoints, locate_places, walk_m

_MAX_PAIRS = 10_000_000


class Footpaths:
    def __init__(
        self, runs: Runs, sites: Sequence[Place], layout: Layout, streets: Streets | None
    ) -> None:
        self.streets = streets
        self._timetable, self._nodes, self._layout = runs.timetable, runs.transfer_nodes, layout
        self.snapped = locate_places(streets, sites)
        self._stops = len(runs.timetable.stops)
        self._step_free: Flags = np.array([stop.step_free for stop in runs.timetable.stops])
        self._in_use = np.arange(len(sites)) >= self._stops
        self._in_use[runs.timetable.calls["stop"]] = True
        self._in_use[[rule.from_stop for rule in runs.timetable.rules]] = True
        self._pairs = lru_cache(4)(self._find_pairs)
        self._layers = lru_cache(8)(self._build_layers)

    def usable_nodes(self, wheelchair: bool) -> Flags:
        return self._step_free[self._nodes.stop] | (not wheelchair)

    def changes(self, traveller: Traveller) -> tuple[Layer, Layer]:
        """The walks between vehicles, and their mirror."""
        reach_m, speed_mps = traveller.reach_m, traveller.walk_speed_mps
        return self._layers(reach_m, speed_mps, traveller.min_transfer_s, traveller.wheelchair)

    def ends(self, origin: Place, destination: Place, traveller: Traveller) -> list[Records]:
        """The walks from START and to END."""
        layout, speed_mps, reach_m = self._layout, traveller.walk_speed_mps, traveller.reach_m
        here, there = self._snap(origin), self._snap(destination)
        out_m, in_m = self._around(origin, here, reach_m), self._around(destination, there, reach_m)
        usable = self.usable_nodes(traveller.wheelchair)
        heads, out_of = self._vertices(out_m, usable, 0, layout.rent)
        tails, into = self._vertices(in_m, usable, layout.alight, layout.give_back)
        walks = [
            _walks(layout.start, heads, out_m[out_of], speed_mps),
            _walks(tails, layout.end, in_m[into], speed_mps),
        ]
        direct_m = walk_m(self.streets, here, there, reach_m)
        if (out_m[out_of] + in_m[out_of] == 0).any():
            direct_m[0] = 0
        if direct_m[0] < np.inf:
            walks.append(_walks(layout.start, layout.end, direct_m, speed_mps))
        return walks

    def _around(self, place: Place, point: SnappedPoints, reach_m: float) -> Floats:
        """How far each site is. A station is no distance from its platforms."""
        if place.stop is not None and self._in_use[place.stop]:
            tail, head, between_m = self._pairs(reach_m)
            near = slice(*tail.searchsorted((place.stop, place.stop + 1)))
            length_m = np.full(len(self._in_use), np.inf)
            length_m[head[near]] = between_m[near]
        else:
            length_m = walk_m(self.streets, point, self.snapped, reach_m)
        if place.stop is not None:
            length_m[self._timetable.platforms(place.stop)] = 0
        return length_m

    def _snap(self, place: Place) -> SnappedPoints:
        if place.stop is None:
            return locate_places(self.streets, [place])
        return self.snapped.pick([place.stop])

    def _vertices(
        self, length_m: Floats, usable: Flags, first_node: int, first_station: int
    ) -> tuple[Ints, Ints]:
        """The vertices of one side of the sites that are within reach, and the site of each."""
        sites = np.flatnonzero(length_m < np.inf)
        stops, stations = sites[sites < self._stops], sites[sites >= self._stops]
        nodes = self._nodes.at(stops)[0] if len(self._nodes) > self._stops else stops
        nodes = nodes[usable[nodes]]
        return (
            np.concatenate([first_node + nodes, first_station + stations - self._stops]),
            np.concatenate([self._nodes.stop[nodes], stations]),
        )

    def _find_pairs(self, reach_m: float) -> tuple[Ints, Ints, Floats]:
        """The sites in use that are within reach of each other, both ways round and by tail."""
        from scipy.spatial import KDTree

        sites = np.flatnonzero(self._in_use)
        tree = KDTree(self.snapped.points[sites])
        if tree.count_neighbors(tree, reach_m) > _MAX_PAIRS:
            raise InputError(
                f"Over {_MAX_PAIRS:,} pairs of stops are within {reach_m:,.0f} m of each other. "
                "Allow a shorter walk."
            )
        tails, heads, lengths_m = [], [], []
        for site in sites:
            near = sites[tree.query_ball_point(self.snapped.points[site], reach_m)]
            near = near[near >= site]
            here, others = self.snapped.pick([site]), self.snapped.pick(near)
            length_m = walk_m(self.streets, here, others, reach_m)
            heads.append(near[length_m < np.inf])
            tails.append(np.full(len(heads[-1]), site))
            lengths_m.append(length_m[length_m < np.inf])
        tail, head = np.concatenate(tails + heads), np.concatenate(heads + tails)
        order = np.argsort(tail, kind="stable")
        return tail[order], head[order], np.concatenate(lengths_m * 2)[order]

    def _build_layers(
        self, reach_m: float, speed_mps: float, least_s: float, wheelchair: bool
    ) -> tuple[Layer, Layer]:
        layout, stops, usable = self._layout, self._stops, self.usable_nodes(wheelchair)
        tail, head, length_m = self._pairs(reach_m)
        both = (tail < stops) & (head < stops)
        walks = tail[both], head[both], length_m[both]
        changes = self._nodes.changes(walks, speed_mps, to_ms(least_s))
        between = links(
            layout.alight + changes.from_node,
            changes.to_node,
            time_ms=changes.time_ms,
            length_m=np.rint(changes.length_m),
            preferred=changes.preferred,
        ).compress(usable[changes.from_node] & usable[changes.to_node])
        mixed = np.flatnonzero((tail < stops) & (head >= stops))
        node, row = self._nodes.at(tail[mixed])
        node, row = node[usable[node]], mixed[row[usable[node]]]
        station = head[row] - stops
        to_rent = _walks(layout.alight + node, layout.rent + station, length_m[row], speed_mps)
        to_board = _walks(layout.give_back + station, node, length_m[row], speed_mps)
        layer = Layer.build(layout.vertices, [between, to_rent, to_board])
        return layer, layer.mirrored()


def _walks(tail: Ints | int, head: Ints | int, length_m: Floats, speed_mps: float) -> Records:
    time_ms = np.ceil(length_m / speed_mps) * 1000
    return links(tail, head, time_ms=time_ms, length_m=np.rint(length_m))
