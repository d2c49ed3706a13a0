"""What a journal says of travellers and carpools, and of the trips that ran."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from odt_stream.evaluation.audit.evidence import Evidence
from odt_stream.protocol.transit import RunState, TripTimes
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services.carpool.messages import AboutCarpool
from odt_stream.services.itineraries.messages import (
    Asked,
    Itinerary,
    ItineraryLeg,
    Offered,
    Restocked,
)


class Travels(Evidence):
    def __init__(self, folder: RunFolder) -> None:
        super().__init__(folder)
        self.asked: dict[str, Asked] = {}
        self.last_words: dict[str, dict[int, tuple[int, Itinerary]]] = defaultdict(dict)
        self.terms: dict[str, Any] = {}
        self.restocked: list[Restocked] = []
        self.carpools: list[AboutCarpool] = []
        self._runs: dict[tuple[str, Any, int], tuple[int, RunState]] = {}
        kinds = Asked, Itinerary, Offered, Restocked, TripTimes, AboutCarpool
        for at_ms, said in folder.entries(*kinds) if folder.timetable_file.exists() else ():
            match said:
                case Asked():
                    self.asked[said.id] = said
                case Itinerary() if said.ended:
                    self.last_words[said.id].setdefault(said.number, (at_ms, said))
                case Offered():
                    self.terms = said.terms
                case Restocked():
                    self.restocked.append(said)
                case AboutCarpool():
                    self.carpools.append(said)
                case TripTimes():
                    for run in said.runs:
                        key = run.trip_id, run.service_date, run.start_s
                        if said.number >= self._runs.get(key, (said.number,))[0]:
                            self._runs[key] = said.number, run

    def travelled(self) -> Iterator[tuple[str, ItineraryLeg]]:
        for name, endings in self.last_words.items():
            _, last = endings[max(endings)]
            yield from ((name, leg) for leg in last.legs[: last.travelled])

    def run_of(self, leg: ItineraryLeg) -> tuple[int, int] | None:
        """The trip and start that made these two calls at these times, as things turned out."""
        timetable, day = self.transit.timetable, leg.service_date
        ends = leg.from_position or 0, leg.to_position or 0
        for start in self._starts[leg.trip_id] if day else ():
            trip, shift_s = int(timetable.start_trip[start]), int(timetable.start_shift_s[start])
            service, calls = (
                timetable.services[timetable.trips[trip].service],
                timetable.calls_of(trip),
            )
            if not (day and service.runs_on(day) and 0 <= ends[0] < ends[1] < len(calls)):
                continue
            key = leg.trip_id or "", day, int(calls["leave_s"][0]) + shift_s
            state = self._runs.get(key, (0, RunState(*key)))[1]
            origin_s = service.origin_s(day) + shift_s - self.midnight_unix_s
            found = [
                (
                    f"stop:{timetable.stops[call['stop']].id}",
                    _time_s(call, state, leaving, origin_s),
                )
                for call, leaving in ((calls[ends[0]], True), (calls[ends[1]], False))
            ]
            if found == [(leg.start.id, leg.departure_s), (leg.end.id, leg.arrival_s)]:
                return trip, start
        return None

    @cached_property
    def _starts(self) -> dict[str | None, list[int]]:
        timetable, starts = self.transit.timetable, defaultdict(list)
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
