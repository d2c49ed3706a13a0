"""How much traffic can have delayed a vehicle: updates, and a profile's slow periods."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from odt_stream.evaluation.audit.edge_times import TravelTimes
from odt_stream.evaluation.audit.outages import Outages
from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.units import NEVER
from odt_stream.network.roads.router import Router


class Span(NamedTuple):
    """A vehicle, from when it made a promise until it should have kept it."""

    vehicle: str
    since_ms: int
    until_ms: int
    request: str | None = None


class Delay(NamedTuple):
    at_ms: int
    by_ms: int


def update_delays(evidence: Evidence, outages: Outages, spans: Sequence[Span]) -> list[list[Delay]]:
    """For each span, the most that each update heard during it can have added to any schedule.

    Whatever order a vehicle had planned, it reaches each of its stops from its position or from
    another stop. So an update costs it at most the sum, over its stops, of the largest rise in the
    time to that stop. One that leaves no way costs at most the time that has passed since.
    """
    delays: list[list[Delay]] = [[] for _ in spans]
    by_vehicle: dict[str, list[tuple[list[Delay], Span]]] = defaultdict(list)
    for found, span in zip(delays, spans, strict=True):
        if span.vehicle in evidence.fleet:
            by_vehicle[span.vehicle].append((found, span))
    for vehicle, at_ms, heard_ms, before, after in _changes(evidence, outages, list(by_vehicle)):
        rises: dict[tuple[int, ...], float] = {}
        for found, (_, since_ms, until_ms, _) in by_vehicle[vehicle]:
            if since_ms < heard_ms and at_ms <= until_ms:
                times_ms = (at_ms, *_departures_ms(evidence, vehicle, at_ms, until_ms))
                if times_ms not in rises:
                    nodes = _stops_ahead(evidence, vehicle, at_ms, heard_ms)
                    starts = [_vertex_at(evidence, vehicle, ms) for ms in {at_ms, heard_ms}]
                    rises[times_ms] = _rise_ms(before, after, starts, nodes, times_ms)
                rise_ms = until_ms - at_ms if rises[times_ms] == math.inf else int(rises[times_ms])
                found += [Delay(at_ms, rise_ms)] if rise_ms else []
    return delays


def grown_ms(evidence: Evidence, times: TravelTimes, span: Span, delay: Delay) -> int:
    """A delay, with what it has cost to make each later drive that much later under the profile.

    In time, the vehicle could have taken the same way or the fastest.
    """
    late_ms, index = delay.by_ms, evidence.streets.index

    def direct_ms(ends: tuple[str, str], at_ms: int) -> int:
        start, end = (index.get(node, 0) for node in ends)
        return (evidence.router.direct(start, end, at_ms) or (0, 0))[0]

    for drive in evidence.drives[span.vehicle]:
        timed = zip(drive.nodes, drive.times_ms, strict=False)
        passed = [(node, ms) for node, ms in timed if delay.at_ms <= ms <= span.until_ms]
        if len(passed) < 2:
            continue
        ends, left_ms = (passed[0][0], passed[-1][0]), passed[0][1]
        fastest_ms = late_ms + direct_ms(ends, left_ms) - direct_ms(ends, left_ms - late_ms)
        for (tail, at_ms), (head, _) in pairwise(passed):
            if (tail, head) in times.numbers:
                now, then = (times.time_ms((tail, head), at_ms - ms, -NEVER) for ms in (0, late_ms))
                late_ms += max(int(now - then), 0)
        late_ms = max(late_ms, fastest_ms)
    return late_ms


def was_cut_off(evidence: Evidence, nodes: list[str], since_ms: int, until_ms: int) -> bool:
    """Whether closures separated one of these nodes from the rest of the streets during a span."""
    states, index = evidence.edge_times, evidence.streets.index
    ends_ms = [*(each.from_ms for each in states[1:]), NEVER]
    return any(
        not evidence.router.under(each.updates).in_core[[index.get(n, 0) for n in nodes]].all()
        for each, end_ms in zip(states, ends_ms, strict=False)
        if each.from_ms <= until_ms and end_ms >= since_ms and any(u.closed for u in each.updates)
    )


def _changes(
    evidence: Evidence, outages: Outages, vehicles: list[str]
) -> Iterator[tuple[str, int, int, Router, Router]]:
    """For each vehicle, when the streets changed and by when it knew, and their two states.

    A host that starts knows of no update until they are repeated.
    """
    states = evidence.edge_times if vehicles else []
    before, ends_ms = None, [*(each.from_ms for each in states[1:]), NEVER]
    for state, end_ms in zip(states, ends_ms, strict=False):
        usual, after = evidence.router, evidence.router.under(state.updates)
        for vehicle in vehicles:
            _, heard_ms = outages.without_updates(vehicle, state.from_ms)
            if heard_ms > state.from_ms:
                heard_ms = _next_report_ms(evidence, vehicle, heard_ms)
            yield vehicle, state.from_ms, heard_ms, before or usual, after
            for at_ms in outages.starts_ms[vehicle]:
                _, heard_ms = outages.without_updates(vehicle, at_ms)
                heard_ms = max(heard_ms, at_ms + outages.repeat_ms)
                if state.updates and state.from_ms <= at_ms < end_ms:
                    yield vehicle, at_ms, _next_report_ms(evidence, vehicle, heard_ms), usual, after
        before = after


def _next_report_ms(evidence: Evidence, vehicle: str, at_ms: int) -> int:
    """A vehicle that has planned with the wrong times is wrong about its position until a stop."""
    return next((stop.at_ms for stop in evidence.stops[vehicle] if stop.at_ms >= at_ms), at_ms)


def _departures_ms(evidence: Evidence, vehicle: str, since_ms: int, until_ms: int) -> list[int]:
    """Under a profile, what an update adds to a drive depends on when that sets off."""
    drives = evidence.drives[vehicle] if evidence.profile else []
    return [ms for drive in drives for ms in drive.times_ms[:1] if since_ms < ms <= until_ms]


def _rise_ms(
    before: Router, after: Router, starts: list[int], nodes: list[int], times_ms: Sequence[int]
) -> float:
    def rise(a: int, b: int, at_ms: int) -> float:
        was, now = before.direct(a, b, at_ms), after.direct(a, b, at_ms)
        return 0 if was is None else math.inf if now is None else now[0] - was[0]

    origins = {*starts, *nodes}
    return sum(max(0, *(rise(a, b, ms) for a in origins for ms in times_ms)) for b in nodes)


def _stops_ahead(evidence: Evidence, vehicle: str, at_ms: int, heard_ms: int) -> list[int]:
    """The nodes of every ride that the vehicle had claimed and not ended, and its depots."""
    own = evidence.fleet[vehicle]
    starts = {shift.times.start_place for shift in own.shifts}
    ends = {own.end, *(shift.times.end_place for shift in own.shifts)}
    nodes = [place for place in (*starts, *ends) if place]
    done = {s.request for s in evidence.stops[vehicle] if s.kind == "alighted" and s.at_ms < at_ms}
    for request, claimed_ms in evidence.claimed_ms[vehicle].items():
        booking = evidence.bookings.get(request)
        if booking and claimed_ms < heard_ms and request not in done:
            nodes += evidence.ends_of(booking)
    return [evidence.streets.index.get(node, 0) for node in nodes]


def _vertex_at(evidence: Evidence, vehicle: str, at_ms: int) -> int:
    """Where the vehicle was first free to divert."""
    nodes = [evidence.fleet[vehicle].start]
    for drive in evidence.drives[vehicle]:
        if drive.times_ms and drive.times_ms[0] < at_ms:
            ahead = bisect_left(drive.times_ms, at_ms)
            nodes = drive.nodes[: ahead + 1] if ahead < len(drive.nodes) else drive.nodes[-1:]
    return evidence.router.vertex_after([evidence.streets.index.get(node, 0) for node in nodes])
