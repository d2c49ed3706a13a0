"""How much of a delay is due to traffic updates or failures, and not to the plan."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator

from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.units import NEVER
from odt_stream.network.roads.router import Router
from odt_stream.protocol.v2v import Claim

Span = tuple[str, int, int]
"""A vehicle, from when it made a promise until it should have kept it."""


def allowances_ms(evidence: Evidence, spans: list[Span]) -> list[float]:
    """For each span, the most that updates during it can have added to any schedule.

    Whatever order a vehicle had planned, it reaches each of its stops from its position or from
    another stop. So an update costs it at most the sum, over its stops, of the largest rise in the
    time to that stop. Lateness beyond that is the plan's fault. Under a traffic profile a small
    delay can run into a large one, and there any update that slows an edge excuses it. So does
    a run in which messages and nodes could fail.
    """
    if evidence.has_faults:
        return [math.inf if since_ms != NEVER else 0 for _, since_ms, _ in spans]
    allowed = [0.0] * len(spans)
    claims: dict[str, list[Claim]] = defaultdict(list)
    for message in evidence.broadcasts:
        if isinstance(message, Claim):
            claims[message.vehicle].append(message)
    for at_ms, before, after in _changes(evidence) if spans else ():
        rises: dict[str, float] = {}
        for number, (vehicle, since_ms, until_ms) in enumerate(spans):
            if since_ms < at_ms <= until_ms:
                if vehicle not in rises:
                    nodes = _stops_ahead(evidence, vehicle, claims[vehicle], at_ms)
                    start = _vertex_at(evidence, vehicle, at_ms)
                    rises[vehicle] = _rise_ms(before, after, start, nodes)
                allowed[number] += rises[vehicle]
    return allowed


def was_cut_off(evidence: Evidence, nodes: list[str], since_ms: int, until_ms: int) -> bool:
    """Whether closures separated one of these nodes from the rest of the streets during a span."""
    states, index = evidence.edge_times, evidence.streets.index
    ends_ms = [*(each.from_ms for each in states[1:]), NEVER]
    return any(
        not evidence.router.under(each.updates).in_core[[index.get(n, 0) for n in nodes]].all()
        for each, end_ms in zip(states, ends_ms, strict=False)
        if each.from_ms <= until_ms and end_ms >= since_ms and any(u.closed for u in each.updates)
    )


def _changes(evidence: Evidence) -> Iterator[tuple[int, Router, Router]]:
    before = evidence.router
    for state in evidence.edge_times:
        after = before.under(state.updates)
        yield state.from_ms, before, after
        before = after


def _rise_ms(before: Router, after: Router, start: int, nodes: list[int]) -> float:
    if before.roads.traffic is not None:
        return math.inf if (after.roads.arc_ms > before.roads.arc_ms).any() else 0

    def rise(a: int, b: int) -> float:
        was, now = before.direct(a, b), after.direct(a, b)
        return 0 if was is None else math.inf if now is None else now[0] - was[0]

    return sum(max(0, *(rise(a, b) for a in (start, *nodes))) for b in nodes)


def _stops_ahead(evidence: Evidence, vehicle: str, claims: list[Claim], at_ms: int) -> list[int]:
    """The nodes of every ride that the vehicle had claimed and that was not over; and its depot."""
    nodes = [end] if (end := evidence.fleet[vehicle].end) else []
    done = {s.request for s in evidence.stops[vehicle] if s.kind == "alighted" and s.at_ms < at_ms}
    for request in {claim.request for claim in claims if claim.round_ms < at_ms} - done:
        if booking := evidence.bookings.get(request):
            nodes += [booking.origin, booking.destination]
    return [evidence.streets.index.get(node, 0) for node in nodes]


def _vertex_at(evidence: Evidence, vehicle: str, at_ms: int) -> int:
    """Where the vehicle was first free to divert."""
    nodes = [evidence.fleet[vehicle].start]
    for drive in evidence.drives[vehicle]:
        if drive.times_ms and drive.times_ms[0] < at_ms:
            ahead = bisect_left(drive.times_ms, at_ms)
            nodes = drive.nodes[: ahead + 1] if ahead < len(drive.nodes) else drive.nodes[-1:]
    return evidence.router.vertex_after([evidence.streets.index.get(node, 0) for node in nodes])
