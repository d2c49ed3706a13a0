"""Checks on what happened to each rider."""

from collections import Counter
from collections.abc import Iterator

from odt_stream.evaluation.audit.delay_allowance import was_cut_off
from odt_stream.evaluation.evidence import Evidence
from odt_stream.model.request import Booking
from odt_stream.model.units import clock_text
from odt_stream.protocol.driving import Alighted, Boarded


def check_endings(evidence: Evidence) -> Iterator[str]:
    # Of N sources, each gives every Nth row to its clients' bookings, and leaves none of those out.
    rows, step = Counter(evidence.rows), len(evidence.settings.rules().sources)
    counts = Counter(row % step for row in rows)
    for row in sorted(first + step * n for first, count in counts.items() for n in range(count)):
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
                yield from _check_ride(evidence, booking, boardings[0], alightings[0])
        elif (boardings or alightings) and endings and not endings[0].cut_short:
            yield f"request {request} is carried, but is called {endings[0].status}"


def _check_ride(
    evidence: Evidence, booking: Booking, boarded: Boarded, alighted: Alighted
) -> Iterator[str]:
    if boarded.vehicle != alighted.vehicle or alighted.at_ms < boarded.at_ms:
        yield f"request {booking.id} alights from {alighted.vehicle} without being on board"
    ends = [booking.destination, alighted.node]
    if boarded.node != booking.origin or (
        alighted.node != booking.destination
        and not was_cut_off(evidence, ends, boarded.at_ms, alighted.at_ms)
    ):
        yield f"request {booking.id} is carried from {boarded.node} to {alighted.node}"
    # Where messages are slow, a driver may learn late that the rider got in before cancelling.
    cancel_ms = None if evidence.has_faults else booking.cancel_ms
    if booking.no_show or (cancel_ms is not None and cancel_ms < boarded.at_ms):
        yield f"request {booking.id} boards, although the rider was not there"


def check_capacity(evidence: Evidence) -> Iterator[str]:
    for name, vehicle in evidence.fleet.items():
        seats = wheelchairs = 0
        for stop in evidence.stops[name]:
            booking = evidence.bookings.get(stop.request)
            if booking is None or not isinstance(stop, Boarded | Alighted):
                continue
            sign = 1 if isinstance(stop, Boarded) else -1
            seats += sign * booking.seats
            wheelchairs += sign * booking.wheelchairs
            if sign > 0 and (seats > vehicle.capacity or wheelchairs > vehicle.wheelchairs):
                yield (
                    f"{name} carries {seats} seated and {wheelchairs} in wheelchairs at "
                    f"{clock_text(stop.at_ms)}, with room for {vehicle.capacity} and "
                    f"{vehicle.wheelchairs}"
                )
