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
from odt_stream.network.runs import Runs
from odt_stream.network.streets import Streets
from odt_stream.network.walking import Spots, locate, walk_m

_MAX_PAIRS = 10_000_000


class Footpaths:
    def __init__(
        self, runs: Runs, sites: Sequence[Place], layout: Layout, streets: Streets | None
    ) -> None:
        self.streets = streets
        self._timetable, self._gates, self._layout = runs.timetable, runs.gates, layout
        self._spots = locate(streets, [site.lat for site in sites], [site.lon for site in sites])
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
        layout, speed_mps = self._layout, traveller.walk_speed_mps
        ends = self._spot(origin), self._spot(destination)
        targets = self._spots.plus(ends[1])
        out_m, in_m = (walk_m(self.streets, end, targets, traveller.reach_m) for end in ends)
        for place, length_m in ((origin, out_m), (destination, in_m)):
            if place.stop is not None:
                length_m[self._timetable.platforms(place.stop)] = 0
        usable = self.usable_gates(traveller.wheelchair)
        heads, out_of = self._vertices(np.flatnonzero(out_m[:-1] < np.inf), usable, 0, layout.rent)
        tails, into = self._vertices(
            np.flatnonzero(in_m[:-1] < np.inf), usable, layout.alight, layout.give_back
        )
        walks = [
            _walks(layout.start, heads, out_m[out_of], speed_mps),
            _walks(tails, layout.end, in_m[into], speed_mps),
        ]
        if out_m[-1] < np.inf:
            walks.append(_walks(layout.start, layout.end, out_m[-1:], speed_mps))
        return walks

    def _spot(self, place: Place) -> Spots:
        if place.stop is None:
            return locate(self.streets, [place.lat], [place.lon])
        return self._spots.pick([place.stop])

    def _vertices(
        self, sites: Ints, usable: Flags, first_gate: int, first_station: int
    ) -> tuple[Ints, Ints]:
        """The vertices of one side of some sites, and the site of each."""
        stops, stations = sites[sites < self._stops], sites[sites >= self._stops]
        gates, _ = self._gates.at(stops)
        gates = gates[usable[gates]]
        return (
            np.concatenate([first_gate + gates, first_station + stations - self._stops]),
            np.concatenate([self._gates.stop[gates], stations]),
        )

    def _find_pairs(self, reach_m: float) -> tuple[Ints, Ints, Floats]:
        from scipy.spatial import KDTree

        sites = np.flatnonzero(self._in_use)
        tree = KDTree(self._spots.points[sites])
        if tree.count_neighbors(tree, reach_m) > _MAX_PAIRS:
            raise InputError(
                f"Over {_MAX_PAIRS:,} pairs of stops are within {reach_m:,.0f} m of each other. "
                "Allow a shorter walk."
            )
        tails, heads, lengths_m = [], [], []
        for site in sites:
            near = sites[tree.query_ball_point(self._spots.points[site], reach_m)]
            near = near[near >= site]
            length_m = walk_m(
                self.streets, self._spots.pick([site]), self._spots.pick(near), reach_m
            )
            heads.append(near[length_m < np.inf])
            tails.append(np.full(len(heads[-1]), site))
            lengths_m.append(length_m[length_m < np.inf])
        return (
            np.concatenate(tails + heads),
            np.concatenate(heads + tails),
            np.concatenate(lengths_m * 2),
        )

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
