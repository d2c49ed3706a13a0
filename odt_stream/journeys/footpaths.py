"""The walking layer. Its *sites* are the stops and then the sharing stations."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from odt_stream.journeys.graph import Layer, Layout, links
from odt_stream.journeys.journey import Place
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Floats, Ints, Records
from odt_stream.model.units import to_ms
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.runs import Runs
from odt_stream.network.walking import Spots, locate, walk_m

_MAX_PAIRS = 10_000_000


class Footpaths:
    def __init__(
        self, runs: Runs, sites: Sequence[Place], layout: Layout, streets: Streets | None
    ) -> None:
        self.streets = streets
        self._timetable, self._gates, self._layout = runs.timetable, runs.gates, layout
        self.spots = locate(streets, [site.lat for site in sites], [site.lon for site in sites])
        self._stops = len(runs.timetable.stops)
        self._step_free: Flags = np.array([stop.step_free for stop in runs.timetable.stops])
        self._in_use = np.arange(len(sites)) >= self._stops
        self._in_use[runs.timetable.calls["stop"]] = True
        self._in_use[[rule.from_stop for rule in runs.timetable.rules]] = True
        self._pairs = lru_cache(4)(self._find_pairs)
        self._layers = lru_cache(8)(self._build_layers)

    def usable_gates(self, wheelchair: bool) -> Flags:
        return self._step_free[self._gates.stop] | (not wheelchair)

    def changes(self, traveller: Traveller) -> tuple[Layer, Layer]:
        """The walks between vehicles, and their mirror."""
        return self._layers(
            traveller.reach_m,
            traveller.walk_speed_mps,
            traveller.min_transfer_s,
            traveller.wheelchair,
        )

    def ends(self, origin: Place, destination: Place, traveller: Traveller) -> list[Records]:
        """The walks from START and to END."""
        layout, speed_mps, reach_m = self._layout, traveller.walk_speed_mps, traveller.reach_m
        here, there = self._spot(origin), self._spot(destination)
        out_m, in_m = self._around(origin, here, reach_m), self._around(destination, there, reach_m)
        usable = self.usable_gates(traveller.wheelchair)
        heads, out_of = self._vertices(np.flatnonzero(out_m < np.inf), usable, 0, layout.rent)
        tails, into = self._vertices(
            np.flatnonzero(in_m < np.inf), usable, layout.alight, layout.give_back
        )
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

    def _around(self, place: Place, spot: Spots, reach_m: float) -> Floats:
        """How far each site is. A station is no distance from its platforms."""
        if place.stop is not None and self._in_use[place.stop]:
            tail, head, between_m = self._pairs(reach_m)
            near = slice(*tail.searchsorted((place.stop, place.stop + 1)))
            length_m = np.full(len(self._in_use), np.inf)
            length_m[head[near]] = between_m[near]
        else:
            length_m = walk_m(self.streets, spot, self.spots, reach_m)
        if place.stop is not None:
            length_m[self._timetable.platforms(place.stop)] = 0
        return length_m

    def _spot(self, place: Place) -> Spots:
        if place.stop is None:
            return locate(self.streets, [place.lat], [place.lon])
        return self.spots.pick([place.stop])

    def _vertices(
        self, sites: Ints, usable: Flags, first_gate: int, first_station: int
    ) -> tuple[Ints, Ints]:
        """The vertices of one side of some sites, and the site of each."""
        stops, stations = sites[sites < self._stops], sites[sites >= self._stops]
        gates = self._gates.at(stops)[0] if len(self._gates) > self._stops else stops
        gates = gates[usable[gates]]
        return (
            np.concatenate([first_gate + gates, first_station + stations - self._stops]),
            np.concatenate([self._gates.stop[gates], stations]),
        )

    def _find_pairs(self, reach_m: float) -> tuple[Ints, Ints, Floats]:
        """The sites in use that are within reach of each other, both ways round and by tail."""
        from scipy.spatial import KDTree

        sites = np.flatnonzero(self._in_use)
        tree = KDTree(self.spots.points[sites])
        if tree.count_neighbors(tree, reach_m) > _MAX_PAIRS:
            raise InputError(
                f"Over {_MAX_PAIRS:,} pairs of stops are within {reach_m:,.0f} m of each other. "
                "Allow a shorter walk."
            )
        tails, heads, lengths_m = [], [], []
        for site in sites:
            near = sites[tree.query_ball_point(self.spots.points[site], reach_m)]
            near = near[near >= site]
            length_m = walk_m(self.streets, self.spots.pick([site]), self.spots.pick(near), reach_m)
            heads.append(near[length_m < np.inf])
            tails.append(np.full(len(heads[-1]), site))
            lengths_m.append(length_m[length_m < np.inf])
        tail, head = np.concatenate(tails + heads), np.concatenate(heads + tails)
        order = np.argsort(tail, kind="stable")
        return tail[order], head[order], np.concatenate(lengths_m * 2)[order]

    def _build_layers(
        self, reach_m: float, speed_mps: float, least_s: float, wheelchair: bool
    ) -> tuple[Layer, Layer]:
        layout, stops, usable = self._layout, self._stops, self.usable_gates(wheelchair)
        tail, head, length_m = self._pairs(reach_m)
        both = (tail < stops) & (head < stops)
        changes = self._gates.changes(
            (tail[both], head[both], length_m[both]), speed_mps, to_ms(least_s)
        )
        between = links(
            layout.alight + changes.from_gate,
            changes.to_gate,
            time_ms=changes.time_ms,
            length_m=np.rint(changes.length_m),
            preferred=changes.preferred,
        ).compress(usable[changes.from_gate] & usable[changes.to_gate])
        mixed = np.flatnonzero((tail < stops) & (head >= stops))
        gate, row = self._gates.at(tail[mixed])
        gate, row = gate[usable[gate]], mixed[row[usable[gate]]]
        station = head[row] - stops
        to_rent = _walks(layout.alight + gate, layout.rent + station, length_m[row], speed_mps)
        to_board = _walks(layout.give_back + station, gate, length_m[row], speed_mps)
        layer = Layer.build(layout.vertices, [between, to_rent, to_board])
        return layer, layer.mirrored()


def _walks(tail: Ints | int, head: Ints | int, length_m: Floats, speed_mps: float) -> Records:
    return links(
        tail, head, time_ms=np.ceil(length_m / speed_mps) * 1000, length_m=np.rint(length_m)
    )
