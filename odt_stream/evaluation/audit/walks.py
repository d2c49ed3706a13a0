"""Checks on riders' stops, with each walk measured afresh."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache, cached_property

from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.request import Booking
from odt_stream.model.stops import ServiceStop
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.demand import StopsChosen

_MS_PER_CM = 10 / 1.4


def check_walks(
    evidence: Evidence, stops: Sequence[ServiceStop], footways: Streets | None
) -> Iterator[str]:
    """That riders get in and out where they were told is part of the check on rides."""
    streets = evidence.streets
    paths = _Paths(streets, footways, evidence.settings.max_walk * 100)
    allowed = {stop.node for stop in stops} or {streets.ids[n] for n in streets.stop_nodes.tolist()}
    for name in sorted(evidence.told.keys() - evidence.as_booked.keys()):
        yield f"request {name} is given stops, but was never made"
    for name, booking in evidence.as_booked.items():
        told, doors = evidence.told.get(name), (booking.origin, booking.destination)
        if booking.door_to_door or booking.wheelchairs or booking.feeder:
            if told:
                yield f"request {name} is given stops, but must go door to door"
            continue
        if told or evidence.boardings.get(name):
            for node, door in zip(evidence.ends_of(booking), doors, strict=True):
                if node not in allowed and (stops or node != door):
                    yield f"request {name} is to get in or out at node {node}, which is no stop"
        if told:
            if len({each.nodes for each in told}) > 1:
                yield f"request {name} has its stops changed after the rider was told"
            yield from _check_lengths(booking, told[0], paths)
            yield from _check_time(evidence, booking, told[0])


def _check_lengths(booking: Booking, told: StopsChosen, paths: "_Paths") -> Iterator[str]:
    for door, stop in ((booking.origin, told.pickup), (booking.destination, told.dropoff)):
        walk = f"request {booking.id} has a walk between nodes {door} and {stop.node}"
        if (cm := paths.around(door).get(stop.node)) is None:
            yield f"{walk} that is longer than max_walk"
        elif abs(stop.walk_m - cm / 100) > 1 or abs(stop.walk_ms - cm * _MS_PER_CM) > 2:
            yield f"{walk} of {cm / 100:.0f} m, but is given another length or time"


def _check_time(evidence: Evidence, booking: Booking, told: StopsChosen) -> Iterator[str]:
    there_ms = max(booking.ready_ms, told.told_ms) + told.pickup.walk_ms
    for boarded in evidence.boardings.get(booking.id, ()):
        if boarded.at_ms < there_ms:
            problem = f"request {booking.id} boards before the rider could walk to the stop"
            is_real = boarded.vehicle in evidence.instrumented
            yield (
                Unchecked(f"{problem}, unless the rider was early or quick") if is_real else problem
            )


class _Paths:
    """The footways, and the streets at nodes that those lack, all in both directions."""

    def __init__(self, streets: Streets, footways: Streets | None, limit_cm: float) -> None:
        self._streets, self._footways, self._limit_cm = streets, footways, limit_cm
        self.around = cache(self._search)

    @cached_property
    def _neighbours(self) -> dict[str, list[tuple[str, int]]]:
        on_foot = self._footways.index if self._footways else {}
        barred = self._streets.no_stopping
        ways = [
            (a, b, cm)
            for edge, (a, b, cm) in enumerate(_edges(self._streets))
            if not (a in on_foot and b in on_foot) and (barred is None or not barred[edge])
        ]
        neighbours = defaultdict(list)
        for a, b, cm in (*ways, *(_edges(self._footways) if self._footways else ())):
            neighbours[a].append((b, cm))
            neighbours[b].append((a, cm))
        return neighbours

    def _search(self, door: str) -> dict[str, int]:
        reached, queue = dict[str, int](), [(0, door)]
        while queue and queue[0][0] <= self._limit_cm:
            so_far, node = heapq.heappop(queue)
            if node not in reached:
                reached[node] = so_far
                for other, cm in self._neighbours[node]:
                    heapq.heappush(queue, (so_far + cm, other))
        return reached


def _edges(streets: Streets) -> Iterator[tuple[str, str, int]]:
    edges = streets.edges
    rows = zip(edges.tails().tolist(), edges.head.tolist(), edges.length_cm.tolist(), strict=True)
    return ((streets.ids[tail], streets.ids[head], cm) for tail, head, cm in rows)
