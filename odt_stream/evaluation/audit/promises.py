"""Checks on what was promised to riders and to drivers, worked out afresh from the inputs."""

from collections.abc import Iterator
from typing import NamedTuple

from odt_stream.evaluation.audit.delay_allowance import Span, allowances_ms, was_cut_off
from odt_stream.evaluation.audit.motion import timeline
from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.request import Booking
from odt_stream.model.units import NEVER, clock_text, seconds_text, to_ms
from odt_stream.protocol.v2v import Claim


class _Miss(NamedTuple):
    request: str
    what: str
    by_ms: int
    span: Span


def check_promises(evidence: Evidence) -> Iterator[str]:
    for miss, allowed_ms in _misses(evidence):
        if miss.by_ms > allowed_ms:
            text = f"request {miss.request} {miss.what}, by {seconds_text(miss.by_ms)} s"
            excuse = f", of which traffic explains {seconds_text(int(allowed_ms))} s"
            yield text + excuse if allowed_ms else text


def excused_late(evidence: Evidence) -> int:
    misses = _misses(evidence) if evidence.edge_times or evidence.has_faults else []
    return len({miss.request for miss, allowed_ms in misses if miss.by_ms <= allowed_ms})


def check_shifts(evidence: Evidence) -> Iterator[str]:
    overruns: list[tuple[Span, int]] = []
    for name, vehicle in evidence.fleet.items():
        spans = timeline(evidence, name)
        if spans and spans[0][0] < (vehicle.shift_start_ms or -NEVER):
            yield f"{name} starts at {clock_text(spans[0][0])}, before its shift"
        if spans and (over_ms := spans[-1][1] - (vehicle.shift_end_ms or NEVER)) > 0:
            overruns.append(((name, -NEVER, spans[-1][1]), over_ms))
        last = spans[-1][3] if spans else vehicle.start
        is_away = evidence.closed and not evidence.has_faults and vehicle.end not in (None, last)
        if is_away and not was_cut_off(evidence, [last, vehicle.end or last], NEVER, NEVER):
            yield f"{name} ends at node {last}, and not at its depot {vehicle.end}"
    allowed = allowances_ms(evidence, [span for span, _ in overruns])
    for ((name, _, until_ms), over_ms), allowed_ms in zip(overruns, allowed, strict=True):
        if over_ms > allowed_ms:
            yield f"{name} works until {clock_text(until_ms)}, after its shift"


def _misses(evidence: Evidence) -> list[tuple[_Miss, float]]:
    """Each missed limit, with how much of it updates can account for."""
    claims = (message for message in reversed(evidence.broadcasts) if isinstance(message, Claim))
    claimed_ms = {(claim.vehicle, claim.request): claim.round_ms for claim in claims}
    misses = []
    for request, booking in evidence.bookings.items():
        if boardings := evidence.boardings[request]:
            vehicle = boardings[0].vehicle
            since_ms = claimed_ms.get((vehicle, request), NEVER)
            for what, by_ms, at_ms in _margins(evidence, booking):
                if by_ms > 0 and not (what.endswith("early") and vehicle in evidence.instrumented):
                    span = (vehicle, NEVER if what.endswith("early") else since_ms, at_ms)
                    misses.append(_Miss(request, what, by_ms, span))
    allowed = allowances_ms(evidence, [miss.span for miss in misses])
    return list(zip(misses, allowed, strict=True))


def _margins(evidence: Evidence, booking: Booking) -> Iterator[tuple[str, int, int]]:
    """Each limit, how far beyond it the ride went, and when."""
    settings = evidence.settings
    ready_ms = max(booking.time_ms, booking.earliest_pickup_ms or 0)
    pickup_ms = evidence.boardings[booking.id][0].at_ms
    due_ms = booking.latest_pickup_ms
    due_ms = ready_ms + to_ms(settings.max_wait) if due_ms is None else due_ms
    yield "is picked up early", ready_ms - pickup_ms, pickup_ms
    yield "is picked up late", pickup_ms - due_ms, pickup_ms
    if not evidence.alightings[booking.id]:
        return
    dropoff_ms, due_ms = evidence.alightings[booking.id][0].at_ms, booking.latest_dropoff_ms
    if due_ms is None:
        due_ms = ready_ms + _direct_ms(evidence, booking, ready_ms) + to_ms(settings.max_delay)
    yield "is dropped off early", (booking.earliest_dropoff_ms or 0) - dropoff_ms, dropoff_ms
    yield "is dropped off late", dropoff_ms - due_ms, dropoff_ms
    if booking.max_ride_ms is not None:
        yield "rides too long", dropoff_ms - pickup_ms - booking.max_ride_ms, dropoff_ms


def _direct_ms(evidence: Evidence, booking: Booking, ready_ms: int) -> int:
    """Once there have been updates, the direct time is the one that the rider was quoted."""
    known_ms = booking.time_ms + to_ms(evidence.settings.auction)
    if evidence.edge_times and evidence.edge_times[0].from_ms <= known_ms:
        return evidence.direct_ms[booking.id] or 0
    index = evidence.streets.index
    ends = index.get(booking.origin, 0), index.get(booking.destination, 0)
    direct_ms, _ = evidence.router.direct(*ends, ready_ms) or (0, 0)
    return direct_ms
