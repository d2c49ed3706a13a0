"""Checks on what happened to each rider."""

from collections import Counter
from collections.abc import Iterator

from odt_stream.evaluation.audit.evidence import Evidence
from odt_stream.model.request import Booking
from odt_stream.model.units import NEVER, clock_text, seconds_text, to_ms
from odt_stream.protocol.driving import Alighted, Boarded


def check_endings(evidence: Evidence) -> Iterator[str]:
    rows = Counter(evidence.rows)
    for row in range(len(rows)):
        if rows[row] != 1:
            yield f"row {row + 1} of the demand is recorded {rows[row]} times"
    for request in evidence.bookings:
        if len(evidence.endings[request]) != 1:
            yield f"request {request} ends {len(evidence.endings[request])} times"
    for request in sorted(evidence.endings.keys() - evidence.bookings.keys()):
        yield f"request {request} ends, but was never made"


def check_carried_once(evidence: Evidence) -> Iterator[str]:
    for request in sorted({*evidence.bookings, *evidence.boardings, *evidence.alightings}):
        boardings, alightings = evidence.boardings[request], evidence.alightings[request]
        booking = evidence.bookings.get(request)
        endings = [ended for _, ended in evidence.endings.get(request, ())]
        if booking is None:
            yield f"request {request} is carried, but was never made"
        elif len(boardings) > 1 or len(alightings) > 1:
            yield f"request {request} boards {len(boardings)} and alights {len(alightings)} times"
        elif any(ended.status == "served" for ended in endings):
            if not (boardings and alightings):
                yield f"request {request} is called served, but did not both board and alight"
            else:
                yield from _check_ride(booking, boardings[0], alightings[0])
        elif (boardings or alightings) and endings and not endings[0].cut_short:
            yield f"request {request} is carried, but is called {endings[0].status}"


def _check_ride(booking: Booking, boarded: Boarded, alighted: Alighted) -> Iterator[str]:
    if boarded.vehicle != alighted.vehicle or alighted.at_ms < boarded.at_ms:
        yield f"request {booking.id} alights from {alighted.vehicle} without being on board"
    if (boarded.node, alighted.node) != (booking.origin, booking.destination):
        yield f"request {booking.id} is carried from {boarded.node} to {alighted.node}"
    if booking.no_show or (booking.cancel_ms is not None and booking.cancel_ms < boarded.at_ms):
        yield f"request {booking.id} boards, although the rider was not there"


def check_capacity(evidence: Evidence) -> Iterator[str]:
    for name, vehicle in evidence.fleet.items():
        seats = wheelchairs = 0
        for stop in evidence.stops[name]:
            booking = evidence.bookings.get(stop.request)
            if booking is None or not isinstance(stop, Boarded | Alighted):
                continue
            sign = 1 if isinstance(stop, Boarded) else -1
            seats, wheelchairs = (
                seats + sign * booking.seats,
                wheelchairs + sign * booking.wheelchairs,
            )
            if sign > 0 and (seats > vehicle.capacity or wheelchairs > vehicle.wheelchairs):
                yield (
                    f"{name} carries {seats} seated and {wheelchairs} in wheelchairs at "
                    f"{clock_text(stop.at_ms)}, with room for {vehicle.capacity} and "
                    f"{vehicle.wheelchairs}"
                )


def check_promises(evidence: Evidence) -> Iterator[str]:
    """The limits are worked out afresh from each booking and the run's settings."""
    settings, index = evidence.settings, evidence.streets.index
    for request, booking in evidence.bookings.items():
        if not evidence.boardings[request]:
            continue
        ready_ms = max(booking.time_ms, booking.earliest_pickup_ms or 0)
        pickup_ms = evidence.boardings[request][0].at_ms
        due_ms = booking.latest_pickup_ms
        due_ms = ready_ms + to_ms(settings.max_wait) if due_ms is None else due_ms
        misses = {
            "is picked up early": ready_ms - pickup_ms,
            "is picked up late": pickup_ms - due_ms,
        }
        if evidence.alightings[request]:
            dropoff_ms = evidence.alightings[request][0].at_ms
            due_ms = booking.latest_dropoff_ms
            if due_ms is None:
                ends = index.get(booking.origin, 0), index.get(booking.destination, 0)
                direct_ms, _ = evidence.router.direct(*ends) or (0, 0)
                due_ms = ready_ms + direct_ms + to_ms(settings.max_delay)
            max_ride_ms = NEVER if booking.max_ride_ms is None else booking.max_ride_ms
            misses["is dropped off early"] = (booking.earliest_dropoff_ms or 0) - dropoff_ms
            misses["is dropped off late"] = dropoff_ms - due_ms
            misses["rides too long"] = dropoff_ms - pickup_ms - max_ride_ms
        for what, by_ms in misses.items():
            if by_ms > 0:
                yield f"request {request} {what}, by {seconds_text(by_ms)} s"
