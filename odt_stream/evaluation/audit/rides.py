"""Checks on what happened to each rider."""

from collections import Counter
from collections.abc import Iterator

from odt_stream.evaluation.audit.outages import NO_GROUND, Outages
from odt_stream.evaluation.audit.traffic_delay import was_cut_off
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.model.request import Booking
from odt_stream.model.units import to_ms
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
    for request, undone in evidence.reopenings.items():
        if any(ended is None or ended.status == "served" for ended in undone):
            yield f"request {request} is reopened, but had not ended unserved"
        elif not evidence.boardings.get(request):
            yield f"request {request} is reopened, but its rider never boarded"


def check_carried_once(evidence: Evidence, outages: Outages) -> Iterator[str]:
    for request in sorted({*evidence.bookings, *evidence.boardings, *evidence.alightings}):
        boardings, alightings = evidence.boardings[request], evidence.alightings[request]
        booking = evidence.bookings.get(request)
        endings = [ended for _, ended in evidence.endings.get(request, ())]
        if booking is None:
            yield f"request {request} is carried, but was never made"
        elif len(boardings) > 1 or len(alightings) > 1:
            yield f"request {request} boards {len(boardings)} and alights {len(alightings)} times"
        elif named := {e.vehicle for e in endings} - {None, *(b.vehicle for b in boardings)}:
            yield f"request {request} ends with {named.pop()}, which its rider never boarded"
        elif any(ended.status == "served" for ended in endings):
            if not (boardings and alightings):
                yield f"request {request} is called served, but did not both board and alight"
            else:
                yield from _check_ride(evidence, outages, booking, boardings[0], alightings[0])
        elif (boardings or alightings) and endings and not endings[0].cut_short:
            yield f"request {request} is carried, but is called {endings[0].status}"


def _check_ride(
    evidence: Evidence, outages: Outages, booking: Booking, boarded: Boarded, alighted: Alighted
) -> Iterator[str]:
    if boarded.vehicle != alighted.vehicle or alighted.at_ms < boarded.at_ms:
        yield f"request {booking.id} alights from {alighted.vehicle} without being on board"
    origin, destination = evidence.ends_of(booking)
    ends, got_in_ms = [destination, alighted.node], _got_in_ms(evidence, outages, boarded)
    if boarded.node != origin or (
        alighted.node != destination and not was_cut_off(evidence, ends, got_in_ms, alighted.at_ms)
    ):
        yield f"request {booking.id} is carried from {boarded.node} to {alighted.node}"
    problem = f"request {booking.id} boards, although the rider was not there"
    if booking.no_show:
        yield problem
    elif booking.cancel_ms is not None and booking.cancel_ms < got_in_ms:
        is_known = outages.are_known(boarded.vehicle, booking.cancel_ms)
        yield problem if is_known else Unchecked(f"{problem}, {NO_GROUND}")


def _got_in_ms(evidence: Evidence, outages: Outages, boarded: Boarded) -> int:
    """The earliest time at which the rider may have got in.

    A simulated driver may hear the rider's answer late. A real one may press the button at any
    time, and if the request has ended by then, it must be reopened.
    """
    vehicle, request = boarded.vehicle, boarded.request
    if vehicle in evidence.instrumented and evidence.reopenings.get(request):
        return evidence.claimed_ms[vehicle].get(request, boarded.at_ms)
    skew_ms = to_ms(evidence.settings.clock_skew) * (vehicle in evidence.instrumented)
    return boarded.at_ms - skew_ms - outages.by_ms(vehicle, "no answer", request)


def check_capacity(evidence: Evidence, outages: Outages) -> Iterator[str]:
    """In a real vehicle, a boarding out of turn may follow an alighting that is reported late."""
    for name, vehicle in evidence.fleet.items():
        seats = wheelchairs = 0
        in_doubt: set[str] = set()
        for stop in evidence.stops[name]:
            booking = evidence.bookings.get(stop.request)
            if booking is None or not isinstance(stop, Boarded | Alighted):
                continue
            if isinstance(stop, Alighted):
                in_doubt.discard(stop.request)
            elif name in evidence.instrumented and outages.is_out_of_turn(name, stop.request):
                in_doubt.add(stop.request)
            sign = 1 if isinstance(stop, Boarded) else -1
            seats += sign * booking.seats
            wheelchairs += sign * booking.wheelchairs
            if sign > 0 and (seats > vehicle.capacity or wheelchairs > vehicle.wheelchairs):
                problem = (
                    f"{name} carries {seats} seated and {wheelchairs} in wheelchairs at "
                    f"{evidence.days.text(stop.at_ms)}, with room for {vehicle.capacity} and "
                    f"{vehicle.wheelchairs}"
                )
                doubt = f"{problem}, unless its driver reported an alighting late"
                yield Unchecked(doubt) if in_doubt else problem
