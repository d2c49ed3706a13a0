"""Checks on what was promised to riders, worked out afresh from the inputs."""

from collections.abc import Iterator
from typing import NamedTuple

from odt_stream.evaluation.audit.delay_allowance import Allowance, allowances, ride_span
from odt_stream.evaluation.audit.outages import Outages
from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.request import Booking
from odt_stream.model.units import seconds_text, to_ms


class Miss(NamedTuple):
    """A limit that a ride went beyond, with how much of that the journal can account for."""

    request: str
    what: str
    by_ms: int
    allowance: Allowance


def check_promises(misses: list[Miss]) -> Iterator[str]:
    for request, what, by_ms, allowance in misses:
        yield from allowance.findings(
            f"request {request} {what}, by {seconds_text(by_ms)} s", by_ms
        )


def excused_late(misses: list[Miss]) -> int:
    late = [miss for miss in misses if not miss.what.endswith("early")]
    unexcused = {miss.request for miss in late if miss.by_ms > miss.allowance.ms}
    return len({miss.request for miss in late} - unexcused)


def missed_limits(evidence: Evidence, outages: Outages) -> list[Miss]:
    missed = [
        (what, by_ms, ride_span(evidence, request, at_ms))
        for request, booking in evidence.bookings.items()
        if evidence.boardings[request]
        for what, by_ms, at_ms in _margins(evidence, booking)
        if by_ms > 0
    ]
    misses, allowed = [], allowances(evidence, outages, [span for _, _, span in missed])
    for (what, by_ms, (vehicle, _, at_ms, request)), allowance in zip(missed, allowed, strict=True):
        assert request is not None
        if what.endswith("early"):
            is_known = allowance.is_known or vehicle not in evidence.instrumented
            early_ms = outages.by_ms(vehicle, "early", request, at_ms)
            allowance = Allowance(early_ms, is_known, "its driver explains")
        elif what == "rides too long":
            early_ms = outages.by_ms(
                vehicle, "early", request, evidence.boardings[request][0].at_ms
            )
            allowance = allowance._replace(ms=allowance.ms + early_ms)
        misses.append(Miss(request, what, by_ms, allowance))
    return misses


def _margins(evidence: Evidence, booking: Booking) -> Iterator[tuple[str, int, int]]:
    """Each limit, how far beyond it the ride went, and when."""
    settings = evidence.settings
    ready_ms = max(booking.time_ms, booking.earliest_pickup_ms or 0)
    if booking.arrive_by_ms is not None:
        ready_ms = max(ready_ms, _leave_ms(evidence, booking, booking.arrive_by_ms))
        if evidence.coverage.flex:  # The service may open later. Its own check sees to that.
            ready_ms = max(ready_ms, booking.leave_ms or 0)
    pickup_ms = evidence.boardings[booking.id][0].at_ms
    due_ms = booking.latest_pickup_ms
    due_ms = ready_ms + to_ms(settings.max_wait) if due_ms is None else due_ms
    yield "is picked up early", ready_ms - pickup_ms, pickup_ms
    yield "is picked up late", pickup_ms - due_ms, pickup_ms
    if not evidence.alightings[booking.id]:
        return
    dropoff_ms = evidence.alightings[booking.id][0].at_ms
    given_ms = [ms for ms in (booking.latest_dropoff_ms, booking.arrive_by_ms) if ms is not None]
    due_ms = min(given_ms) if given_ms else ready_ms + _longest_ms(evidence, booking, ready_ms)
    told = evidence.told.get(booking.id)
    arrival_ms = dropoff_ms + (told[0].dropoff.walk_ms if told else 0)
    yield "is dropped off early", (booking.earliest_dropoff_ms or 0) - arrival_ms, dropoff_ms
    yield "is dropped off late", arrival_ms - due_ms, dropoff_ms
    if booking.max_ride_ms is not None:
        yield "rides too long", dropoff_ms - pickup_ms - booking.max_ride_ms, dropoff_ms


def _leave_ms(evidence: Evidence, booking: Booking, arrive_by_ms: int) -> int:
    """When a rider who booked by arrival is ready. Under traffic that takes a second estimate."""
    leave_ms = arrive_by_ms
    for _ in range(2):
        at_ms = max(leave_ms, booking.time_ms, booking.earliest_pickup_ms or 0)
        longest_ms = _longest_ms(evidence, booking, at_ms)
        leave_ms = arrive_by_ms - min(longest_ms, booking.max_ride_ms or longest_ms)
        leave_ms = min(leave_ms, booking.latest_pickup_ms or leave_ms)
    return leave_ms


def _longest_ms(evidence: Evidence, booking: Booking, ready_ms: int) -> int:
    settings, direct_ms = evidence.settings, _direct_ms(evidence, booking, ready_ms)
    return round(settings.detour_factor * direct_ms) + to_ms(settings.max_delay)


def _direct_ms(evidence: Evidence, booking: Booking, ready_ms: int) -> int:
    """Once there have been updates, the direct time is the one that the rider was quoted."""
    known_ms = booking.time_ms + to_ms(evidence.settings.auction)
    if evidence.edge_times and evidence.edge_times[0].from_ms <= known_ms:
        return evidence.direct_ms[booking.id] or 0
    index = evidence.streets.index
    ends = index.get(booking.origin, 0), index.get(booking.destination, 0)
    direct_ms, _ = evidence.router.direct(*ends, ready_ms) or (0, 0)
    return direct_ms
