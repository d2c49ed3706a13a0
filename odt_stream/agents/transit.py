"""The transit service gathers delays and cancellations of trips, and tells everyone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.memory import next_number, recall, remember
from odt_stream.model.kernel import Ints, Records
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.network.transit.predictions import Bulletin, CallUpdate, Event, TripUpdate
from odt_stream.network.transit.revision import Directory
from odt_stream.network.transit.runs import Runs
from odt_stream.network.transit.timetable import Timetable
from odt_stream.protocol.demand import Closed, OpenSources
from odt_stream.protocol.message import Message
from odt_stream.protocol.transit import (
    MAX_DELAY_S,
    CallDelay,
    RunState,
    TripDelay,
    TripRefusal,
    TripTimes,
)

_KEPT_S = 3600
"""How long a run is still listed after its last call."""
_REPEAT_MS = 30_000
_PUBLISH, _REPEAT = range(2)
_PUBLISHED = "trip-times"


def as_bulletin(runs: Iterable[RunState]) -> Bulletin:
    """For `Planner.with_bulletin`, where it replaces the last such one and never ages."""
    trips = []
    for run in runs:
        calls = {
            d.stop_sequence: CallUpdate(
                d.stop_sequence,
                "",
                Event(None, d.arrival_delay_s),
                Event(None, d.departure_delay_s),
            )
            for d in run.delays
        }
        calls |= {sequence: CallUpdate(sequence, skipped=True) for sequence in run.skipped}
        in_order = [calls[sequence] for sequence in sorted(calls)]
        trips.append(TripUpdate(run.trip_id, in_order, run.service_date, run.start_s))
    return Bulletin(TransitNews.name, "the transit service", NEVER, trips)


class TransitNews(Agent):
    """A report affects only calls that are still to come, so no news ever changes the past."""

    name = "transit"

    def __init__(
        self,
        reports: Sequence[tuple[int, TripDelay]],
        timetable: Timetable,
        midnight_unix_ms: int,
        rules: Rules,
    ) -> None:
        self._scheduled = sorted(reports, key=lambda timed: timed[0])[::-1]
        self._timetable, self._directory = timetable, Directory(Runs(timetable))
        self._midnight_ms, self._resilient = midnight_unix_ms, rules.resilient
        self._published = TripTimes(self.name, -NEVER, -NEVER, (), ())
        self._open_sources = OpenSources(rules.sources)

    @property
    def finished(self) -> bool:
        return not self._open_sources

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._published = recall(memory, _PUBLISHED, self._published)
        self._scheduled = [timed for timed in self._scheduled if timed[0] > self._published.at_ms]

    def start(self, now_ms: int) -> Actions:
        yield from (Subscribe(TripDelay), Subscribe(Closed), WakeAt(now_ms, _PUBLISH))
        if self._resilient:
            yield WakeAt(now_ms, _REPEAT)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Closed):
            self._open_sources.hear(message)
        elif isinstance(message, TripDelay):
            yield from self._apply([message], now_ms)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _REPEAT:
            yield WakeAt(now_ms + _REPEAT_MS, _REPEAT)
            if self._published.at_ms != -NEVER:
                yield self._published
            return
        yield from self._apply([], now_ms)
        if self._scheduled:
            yield WakeAt(self._scheduled[-1][0], _PUBLISH)

    def _apply(self, heard: Sequence[TripDelay], now_ms: int) -> Actions:
        due = []
        while self._scheduled and self._scheduled[-1][0] <= now_ms:
            due.append(self._scheduled.pop()[1])
        now_s = (self._midnight_ms + now_ms) // 1000
        runs = {(r.trip_id, r.service_date, r.start_s): r for r in self._published.runs}
        taken = []
        for report in (*due, *heard):
            found = self._run_of(report, now_s)
            if isinstance(found, str):
                yield TripRefusal(report.reporter, report.trip_id, found)
                continue
            key = found.trip_id, found.service_date, found.start_s
            before = runs.get(key, found)
            if (after := self._amended(before, report, now_s)) != before:
                runs[key] = after
                taken.append(report)
        if taken:
            kept = [run for run in runs.values() if self._times_s(run)[2][-1, 0] > now_s - _KEPT_S]
            number = next_number(self._published.number, now_ms)
            self._published = TripTimes(self.name, number, now_ms, tuple(kept), tuple(taken))
            yield from (remember(_PUBLISHED, self._published), self._published)

    def _run_of(self, report: TripDelay, now_s: int) -> RunState | str:
        """The run that a report is about as the timetable has it, or else what is wrong."""
        if abs(report.delay_s) > MAX_DELAY_S:
            return "delay_s must be at most a day"
        found = self._directory.find(TripUpdate(report.trip_id, start_s=report.start_s), now_s)
        if found is None:
            return "no such trip runs around this time"
        day, start, _ = found
        calls = self._timetable.calls_of(self._directory.start_trip[start])
        start_s = int(calls["leave_s"][0]) + self._directory.shift_s[start]
        run = RunState(report.trip_id, day, start_s)
        late = (r for r in self._published.runs if replace(r, delays=(), skipped=()) == run)
        if self._times_s(next(late, run))[2][-1, 0] < now_s:
            return "the trip has already ended"
        return run

    def _amended(self, run: RunState, report: TripDelay, now_s: int) -> RunState:
        """A run that is cancelled while under way still sets its riders down at its next call."""
        calls, due_s, times_s = self._times_s(run)
        sequences: list[int] = calls["sequence"].tolist()
        at = min(int(np.searchsorted(times_s[:, 1], now_s)), len(calls) - 1)
        if report.cancelled:
            return replace(run, skipped=run.skipped or tuple(sequences[at + (at > 0) :]))
        if run.skipped and times_s[max(sequences.index(run.skipped[0]) - 1, 0), 1] < now_s:
            return run  # It is too late to take the cancellation back.
        late_s = np.maximum(report.delay_s, now_s - due_s[at])
        if at and times_s[at, 0] <= now_s:
            late_s[0] = times_s[at, 0] - due_s[at, 0]
        if not run.skipped and np.array_equal(due_s[at] + late_s, times_s[at]):
            return run
        past = [delay for delay in run.delays if delay.stop_sequence < sequences[at]]
        return replace(run, delays=(*past, CallDelay(sequences[at], *late_s.tolist())), skipped=())

    def _times_s(self, run: RunState) -> tuple[Records, Ints, Ints]:
        """Its calls, and their arrivals and departures in Unix time: as due, and as they stand."""
        found = self._directory.find(TripUpdate(run.trip_id, (), run.service_date, run.start_s), 0)
        assert found
        calls = self._timetable.calls_of(self._directory.start_trip[found[1]])
        due_s = np.column_stack([calls["arrive_s"], calls["leave_s"]]).astype(np.int64) + found[2]
        late_s = np.zeros_like(due_s)
        for delay in run.delays:
            late_s[calls["sequence"] >= delay.stop_sequence] = delay.departure_delay_s
            late_s[calls["sequence"] == delay.stop_sequence, 0] = delay.arrival_delay_s
        return calls, due_s, due_s + late_s
