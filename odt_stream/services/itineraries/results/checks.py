"""Checks on travellers: where they went, the places that they took, and their bookings."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from odt_stream.evaluation.audit.delay_allowance import Allowance, allowances, ride_span
from odt_stream.evaluation.audit.outages import NO_GROUND, Outages
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.evaluation.extension import Check
from odt_stream.model.units import seconds_text, to_ms
from odt_stream.protocol.transit import RunState, TripTimes
from odt_stream.services.itineraries import messages
from odt_stream.services.itineraries.messages import Asked, Itinerary, ItineraryLeg, traveller_of

_GRACE_MS = 60_000
"""How long a booking may outlive its traveller's itinerary."""


class TravellerEvidence:
    def __init__(self, rides: Evidence) -> None:
        self.rides = rides
        self.asked = {said.id: said for _, said in rides.entries(messages.Asked)}
        self.terms = next((said.terms for _, said in rides.entries(messages.Offered)[::-1]), {})
        self.restocked = [said for _, said in rides.entries(messages.Restocked)]
        self.endings: dict[str, dict[int, tuple[int, Itinerary]]] = defaultdict(dict)
        for at_ms, itinerary in rides.entries(Itinerary):
            if itinerary.ended:
                self.endings[itinerary.id].setdefault(itinerary.number, (at_ms, itinerary))
        updates = sorted((said for _, said in rides.entries(TripTimes)), key=lambda s: s.number)
        self._runs = {(r.trip_id, r.service_date, r.start_s): r for u in updates for r in u.runs}

    def travelled(self) -> Iterator[ItineraryLeg]:
        for endings in self.endings.values():
            _, last = endings[max(endings)]
            yield from last.legs[: last.travelled]

    def run_of(self, leg: ItineraryLeg) -> tuple[int, int] | None:
        """The trip and start that made these two calls at these times, as things turned out."""
        timetable, day = self.rides.transit.timetable, leg.service_date
        ends = leg.from_position or 0, leg.to_position or 0
        for start in self._starts[leg.trip_id] if day else ():
            trip, shift_s = int(timetable.start_trip[start]), int(timetable.start_shift_s[start])
            service = timetable.services[timetable.trips[trip].service]
            calls = timetable.calls_of(trip)
            if not (day and service.runs_on(day) and 0 <= ends[0] < ends[1] < len(calls)):
                continue
            key = leg.trip_id or "", day, int(calls["leave_s"][0]) + shift_s
            state = self._runs.get(key, RunState(*key))
            origin_s = service.origin_s(day) + shift_s - self.rides.midnight_unix_s
            first, last = calls[ends[0]], calls[ends[1]]
            stops = [f"stop:{timetable.stops[call['stop']].id}" for call in (first, last)]
            times_s = _time_s(first, state, True, origin_s), _time_s(last, state, False, origin_s)
            if stops == [leg.start.id, leg.end.id] and times_s == (leg.departure_s, leg.arrival_s):
                return trip, start
        return None

    @cached_property
    def _starts(self) -> dict[str | None, list[int]]:
        timetable, starts = self.rides.transit.timetable, defaultdict(list)
        for start, trip in enumerate(timetable.start_trip.tolist()):
            starts[timetable.trips[trip].id].append(start)
        return starts


def _time_s(call: Any, state: RunState, leaving: bool, origin_s: int) -> int | None:
    sequence, late_s = int(call["sequence"]), 0
    if sequence in state.skipped or not call["boards" if leaving else "alights"]:
        return None
    for delay in (each for each in state.delays if each.stop_sequence <= sequence):
        is_arrival = delay.stop_sequence == sequence and not leaving
        late_s = delay.arrival_delay_s if is_arrival else delay.departure_delay_s
    return origin_s + int(call["leave_s" if leaving else "arrive_s"]) + late_s


def traveller_checks(rides: Evidence) -> dict[str, Check]:
    evidence = TravellerEvidence(rides)
    checks = {
        "itineraries": ("Travellers go only by what ran, in order", check_itineraries),
        "places": ("No seat, vehicle, dock or space is overbooked", check_places),
        "bookings": ("No traveller's booking is orphaned", check_bookings),
    }
    ran = bool(evidence.asked)
    return {name: Check(title, check(evidence), ran) for name, (title, check) in checks.items()}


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
            yield from (type(problem)(f"traveller {name} {problem}") for problem in problems)


def _problems(evidence: TravellerEvidence, asked: Asked, last: Itinerary) -> Iterator[str]:
    rides, travel, legs = evidence.rides, asked.travel, last.legs[: last.travelled]
    free_s, place = max(asked.at_ms / 1000, travel.earliest_departure_s or 0), None
    for leg in legs:
        what = f"by {leg.mode} at {rides.days.text(to_ms(leg.departure_s))}"
        if not free_s <= leg.departure_s <= leg.arrival_s:
            yield f"leaves {what}, before being there"
        if place and abs(place.lat - leg.start.lat) + abs(place.lon - leg.start.lon) > 0.01:
            yield f"leaves {what} from {leg.start.name}, but is at {place.name}"
        if leg.mode == "transit" and not evidence.run_of(leg):
            yield f"goes {what}, but trip {leg.trip_id} did not make those calls then"
        if leg.mode == "shared-ride":
            yield from _check_ride(rides, leg, f"goes {what}, but no vehicle made that ride")
        free_s, place = leg.arrival_s, leg.end
    if last.status == "arrived":
        if len(legs) != len(last.legs) or (legs and last.arrival_s != free_s):
            yield "is said to have arrived, but was still on the way"
        elif abs(last.late_s - max((last.arrival_s or 0) - travel.latest_arrival_s, 0)) > 0.01:
            yield f"is said to be {last.late_s:g} s late, which the times do not bear out"


def _check_ride(rides: Evidence, leg: ItineraryLeg, problem: str) -> Iterator[str]:
    """The traveller is told of the boarding at once, which the driver may hear or report late."""
    booking = leg.booking or ""
    boardings, alightings = rides.boardings[booking], rides.alightings[booking]
    if len(boardings) != 1 or [stop.at_ms for stop in alightings] != [to_ms(leg.arrival_s)]:
        yield problem
    elif off_ms := boardings[0].at_ms - to_ms(leg.departure_s):
        outages, boarded = Outages(rides), boardings[0]
        (allowance,) = allowances(rides, outages, [ride_span(rides, booking, boarded.at_ms)])
        if off_ms < 0:
            early_ms = outages.by_ms(boarded.vehicle, "early", booking, boarded.at_ms)
            allowance = Allowance(early_ms, allowance.is_known, "its driver explains")
        yield from allowance.findings(f"{problem}, by {seconds_text(abs(off_ms))} s", abs(off_ms))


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
        when = evidence.rides.days.text(to_ms(at_s))
        if vehicles + change < 0:
            yield f"{station} lends a vehicle at {when}, but has none"
        elif docks == 0 and change > 0 and station not in reported:
            yield f"{station} takes a vehicle at {when}, but has no dock"


def check_bookings(evidence: TravellerEvidence) -> Iterator[str]:
    """An orphan is a ride that is made, or kept waiting, for a traveller who is elsewhere."""
    outages = Outages(evidence.rides)
    for booking in evidence.rides.bookings:
        endings = evidence.endings.get(traveller_of(booking), {})
        if not (endings and evidence.rides.endings[booking]):
            continue  # It is no traveller's, or other checks report it.
        over_ms, last = endings[max(endings)]
        ended_ms, ended = evidence.rides.endings[booking][0]
        if ended.cut_short or booking in (leg.booking for leg in last.legs):
            continue
        if evidence.rides.boardings[booking]:
            yield f"booking {booking} is carried out, but is no leg of its traveller"
        elif ended_ms > outages.unheard([ended.source, messages.SERVICE], over_ms)[1] + _GRACE_MS:
            problem = f"booking {booking} stays open after its traveller's itinerary has ended"
            is_known = outages.are_known(None, over_ms)
            yield problem if is_known else Unchecked(f"{problem}, {NO_GROUND}")
