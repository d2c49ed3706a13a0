"""Finds the meeting points that a rider can walk to."""

import math
from collections.abc import Collection, Sequence
from functools import lru_cache

import numpy as np

from odt_stream.model.request import Booking, MeetingPoint, Walks
from odt_stream.model.stops import ServiceStop
from odt_stream.network.footways import WALK_M_S, Footways
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.booking import RiderStop

MAX_CANDIDATES = 16
"""At each end. It bounds the size of an announcement, and the work of a bid."""

_DOORS_KEPT = 16_384
_Points = tuple[MeetingPoint, ...]


class StopFinder:
    """With `stops`, riders board nowhere else. Without, at their doors or any safe node."""

    def __init__(
        self,
        streets: Streets,
        foot: Streets | None,
        max_walk_m: float,
        stops: Sequence[ServiceStop],
        area: Collection[str] | None,
    ) -> None:
        self._streets, self._max_walk_m = streets, max_walk_m
        self._footways = Footways(streets, foot) if max_walk_m else None
        self._stops = {stop.node: stop for stop in reversed(stops)}
        self._is_allowed = np.zeros(len(streets.ids), dtype=bool)
        self._is_allowed[[streets.index[n] for n in self._stops] or streets.stop_nodes] = True
        self._area = area
        ends = np.unique(np.sort([streets.edges.tails(), streets.edges.head], axis=0), axis=1)
        self._is_junction = np.bincount(ends.ravel(), minlength=len(streets.ids)) > 2
        self._near = lru_cache(_DOORS_KEPT)(self._find_near)

    def in_reach(self, booking: Booking) -> tuple[Walks | None, str]:
        """All of a rider's meeting points, or else why there are none. Some riders never walk."""
        if booking.door_to_door or booking.wheelchairs or booking.feeder:
            return None, ""
        pickups, dropoffs = self._near(booking.origin), self._near(booking.destination)
        if not (pickups and dropoffs):
            end = "destination" if pickups else "origin"
            if not self._max_walk_m:
                return None, f"the {end} is not at a stop"
            return None, f"no stop is within a walk of {self._max_walk_m:,g} m of the {end}"
        pickups, dropoffs = _shared_out(pickups, dropoffs)
        if not (pickups and dropoffs):
            return None, "the same stop is the nearest to the origin and to the destination"
        return Walks(pickups, dropoffs), ""

    def shortlist(self, booking: Booking, walks: Walks) -> Walks | None:
        """Those that vehicles are to choose from, or None if they are just the rider's doors."""
        nodes = [point.node for point in (*walks.pickups, *walks.dropoffs)]
        if nodes == [booking.origin, booking.destination]:
            return None
        return Walks(self._capped(walks.pickups), self._capped(walks.dropoffs))

    def describe(self, point: MeetingPoint) -> RiderStop:
        stop = self._stops.get(point.node)
        on_globe = self._streets.on_globe([self._streets.index[point.node]])
        position = (stop and stop.position) or next(iter(on_globe), None)
        lat, lon = (round(float(each), 6) for each in position) if position else (None, None)
        name = stop.name or stop.id if stop else None
        return RiderStop(point.node, name, lat, lon, point.walk_m, point.walk_ms / 1000)

    def _find_near(self, door: str) -> _Points:
        ids, start = self._streets.ids, self._streets.index[door]
        found = [(0, start)]
        if self._footways:
            nodes, lengths_cm = self._footways.within(start, int(self._max_walk_m * 100))
            found = list(zip(lengths_cm.tolist(), nodes.tolist(), strict=True))
        return tuple(
            MeetingPoint(ids[node], math.ceil(cm * 10 / WALK_M_S), round(cm / 100))
            for cm, node in sorted(found, key=lambda each: (each[1] != start, each))
            if (self._is_allowed[node] or (node == start and not self._stops))
            and (self._area is None or ids[node] in self._area)
        )

    def _capped(self, points: _Points) -> _Points:
        """The nearest always stays. Then come junctions, since more routes pass through them."""
        if len(points) <= MAX_CANDIDATES or self._stops:
            return points[:MAX_CANDIDATES]
        index = self._streets.index
        ranked = sorted(points[1:], key=lambda point: not self._is_junction[index[point.node]])
        kept = {points[0], *ranked[: MAX_CANDIDATES - 1]}
        return tuple(point for point in points if point in kept)


def _shared_out(pickups: _Points, dropoffs: _Points) -> tuple[_Points, _Points]:
    """A node in reach of both doors goes to the nearer, but neither door loses its nearest so."""
    to_pickup = {point.node: (bool(n), point.walk_ms) for n, point in enumerate(pickups)}
    to_dropoff = {point.node: (bool(n), point.walk_ms) for n, point in enumerate(dropoffs)}
    shared = to_pickup.keys() & to_dropoff.keys()
    for_pickup = {node for node in shared if to_pickup[node] <= to_dropoff[node]}
    return (
        tuple(point for point in pickups if point.node in for_pickup or point.node not in shared),
        tuple(point for point in dropoffs if point.node not in for_pickup),
    )
