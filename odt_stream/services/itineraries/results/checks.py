"""Checks on travellers: where they went, the places that they took, and their bookings."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from odt_stream.model.units import clock_text, to_ms
from odt_stream.services.itineraries.messages import SERVICE, Asked, Itinerary
from odt_stream.services.itineraries.results.evidence import TravellerEvidence

_PREFIX = f"@{SERVICE}/"
_GRACE_MS = 60_000
"""How long a booking may outlive its traveller's itinerary."""


def check_itineraries(evidence: TravellerEvidence) -> Iterator[str]:
    for name in sorted({*evidence.asked, *evidence.endings}):
        endings = evidence.endings.get(name, {})
        if name not in evidence.asked:
            yield f"traveller {name} ends, but never asked"
        elif len(endings) != 1:
            yield f"traveller {name} ends {len(endings)} times"
        else:
            ((_, last),) = endings.values()
            problems = _problems(evidence, evidence.asked[name], last)
            yield from (f"traveller {name} {problem}" for problem in problems)


def _problems(evidence: TravellerEvidence, asked: Asked, last: Itinerary) -> Iterator[str]:
    rides, travel, legs = evidence.rides, asked.travel, last.legs[: last.travelled]
    free_s, place = max(asked.at_ms / 1000, travel.earliest_departure_s or 0), None
    for leg in legs:
        what = f"by {leg.mode} at {clock_text(to_ms(leg.departure_s))}"
        if not free_s <= leg.departure_s <= leg.arrival_s:
            yield f"leaves {what}, before being there"
        if place and abs(place.lat - leg.start.lat) + abs(place.lon - leg.start.lon) > 0.01:
            yield f"leaves {what} from {leg.start.name}, but is at {place.name}"
        if leg.mode == "transit" and not evidence.run_of(leg):
            yield f"goes {what}, but trip {leg.trip_id} did not make those calls then"
        if leg.mode == "shared-ride":
            stops = rides.boardings[leg.booking or ""] + rides.alightings[leg.booking or ""]
            times_ms = [to_ms(leg.departure_s), to_ms(leg.arrival_s)]
            if [stop.at_ms for stop in stops] != times_ms and not (stops and rides.has_faults):
                yield f"goes {what}, but no vehicle made that ride"
        free_s, place = leg.arrival_s, leg.end
    if last.status == "arrived":
        if len(legs) != len(last.legs) or (legs and last.arrival_s != free_s):
            yield "is said to have arrived, but was still on the way"
        elif abs(last.late_s - max((last.arrival_s or 0) - travel.latest_arrival_s, 0)) > 0.01:
            yield f"is said to be {last.late_s:g} s late, which the times do not bear out"


def check_places(evidence: TravellerEvidence) -> Iterator[str]:
    limits, taken = evidence.terms.get("capacities", {}), Counter[tuple[str, int | None]]()
    spaces = {f"parking:{lot[0]}": lot[4] for lot in evidence.terms.get("lots", ())}
    for leg in evidence.travelled():
        if leg.mode == "own-car":
            taken[f"the car park {leg.end.id}", spaces.get(leg.end.id)] += 1
        elif leg.mode == "transit" and (run := evidence.run_of(leg)):
            timetable = evidence.rides.transit.timetable
            route, by_route = timetable.routes[timetable.trips[run[0]].route], limits["route_seats"]
            seats = next((by_route[n] for n in (route.id, route.name, "*") if n in by_route), None)
            seats, by_stop = limits["trip_seats"].get(leg.trip_id, seats), limits["stop_boardings"]
            name = f"trip {leg.trip_id} of {leg.service_date} (start {run[1]})"
            for call in range(leg.from_position or 0, leg.to_position or 0):
                taken[f"{name} after call {call}", seats] += 1
            boardings = by_stop.get(leg.start.id.removeprefix("stop:"), by_stop.get("*"))
            taken[f"boarding {name} at call {leg.from_position}", boardings] += 1
    for (what, room), count in taken.items():
        if room is not None and count > room:
            yield f"{what} has {count} travellers, and room for {room}"
    yield from _check_stations(evidence)


def _check_stations(evidence: TravellerEvidence) -> Iterator[str]:
    """A report that takes the last dock away excuses whoever was on the way to it."""
    stock = {f"station:{s[0]}": [s[6], s[7]] for s in evidence.terms.get("stations", ())}
    reported = {f"station:{each.stock.station}" for each in evidence.restocked}
    events: list[tuple[float, int, str, Any]] = [
        (each.at_ms / 1000, 0, f"station:{each.stock.station}", each.stock)
        for each in evidence.restocked
    ]
    wait_s = {mode: fare["wait_s"] for mode, fare in evidence.terms.get("tariff", {}).items()}
    for leg in evidence.travelled():
        if leg.mode.endswith("-share"):
            events.append((leg.departure_s - wait_s[leg.mode], 2, leg.start.id, -1))
            events.append((leg.arrival_s, 1, leg.end.id, 1))
    for at_s, _, station, change in sorted(events, key=lambda event: event[:3]):
        if not isinstance(change, int):
            stock[station] = [change.vehicles, change.docks]
            continue
        vehicles, docks = stock[station]
        free_docks = None if docks is None else max(docks - change, 0)
        stock[station] = [max(vehicles + change, 0), free_docks]
        if vehicles + change < 0:
            yield f"{station} lends a vehicle at {clock_text(to_ms(at_s))}, but has none"
        elif docks == 0 and change > 0 and station not in reported:
            yield f"{station} takes a vehicle at {clock_text(to_ms(at_s))}, but has no dock"


def check_bookings(evidence: TravellerEvidence) -> Iterator[str]:
    """An orphan is a ride that is made, or kept waiting, for a traveller who is elsewhere."""
    for booking in (name for name in evidence.rides.bookings if name.startswith(_PREFIX)):
        endings = evidence.endings.get(booking.removeprefix(_PREFIX).rpartition("/")[0], {})
        if not (endings and evidence.rides.endings[booking]):
            continue  # Other checks report these.
        over_ms, last = endings[max(endings)]
        ended_ms, ended = evidence.rides.endings[booking][0]
        if ended.cut_short or (evidence.rides.has_faults and ended.status != "served"):
            continue
        if booking in (leg.booking for leg in last.legs):
            continue
        if evidence.rides.boardings[booking]:
            yield f"booking {booking} is carried out, but is no leg of its traveller"
        elif ended_ms > over_ms + _GRACE_MS:
            yield f"booking {booking} stays open after its traveller's itinerary has ended"


CHECKS = {
    "itineraries": ("Travellers go only by what ran, in order", check_itineraries),
    "places": ("No seat, vehicle, dock or space is overbooked", check_places),
    "bookings": ("No traveller's booking is orphaned", check_bookings),
}
