"""What a journal says of travellers, and of the trips that ran."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from odt_stream.evaluation.evidence import Evidence
from odt_stream.protocol.transit import RunState, TripTimes
from odt_stream.services.itineraries import messages
from odt_stream.services.itineraries.messages import Itinerary, ItineraryLeg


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
