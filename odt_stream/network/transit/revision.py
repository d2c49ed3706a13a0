"""A bulletin matched to the timetable. It lies over the scheduled hops, which stay as they are."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np

from odt_stream.model.kernel import Records
from odt_stream.network.ragged import spread
from odt_stream.network.transit.predictions import (
    Bulletin,
    CallUpdate,
    RunUpdate,
    TripUpdate,
    predict,
)
from odt_stream.network.transit.runs import Run, Runs, joined
from odt_stream.network.transit.timetable import CALL, Route


class Directory:
    """Finds runs, stops and routes by the ids that their publishers use."""

    def __init__(self, runs: Runs) -> None:
        self.runs, timetable = runs, runs.timetable
        self.trips = defaultdict(list)
        for number, trip in enumerate(timetable.trips):
            self.trips[trip.id].append(number)
        self.stop_ids = np.array([stop.published_id for stop in timetable.stops], object)
        self.stops = {name: number for number, name in enumerate(self.stop_ids)}
        self.routes = {route.id: route for route in timetable.routes}
        self.start_trip: list[int] = timetable.start_trip.tolist()
        trips = np.arange(len(timetable.trips) + 1)
        self._first_start: list[int] = timetable.start_trip.searchsorted(trips).tolist()
        self.shift_s: list[int] = timetable.start_shift_s.tolist()
        self._origin_s = lru_cache(4096)(self._find_origin_s)
        first = timetable.first_call
        self._leave_s: list[int] = timetable.calls["leave_s"][first[:-1]].tolist()
        self._arrive_s: list[int] = timetable.calls["arrive_s"][first[1:] - 1].tolist()

    def find(self, update: TripUpdate, now_s: int) -> tuple[date, int, int] | None:
        """The day and start of the run nearest in time, and the Unix time that it counts from."""
        timetable, days = self.runs.timetable, [update.day] if update.day else []
        if not days:
            today = datetime.fromtimestamp(now_s, timetable.zone).date()
            days = [today + timedelta(k) for k in range(-self.runs.days_long, 2)]
        found = []
        for trip in self.trips.get(update.trip_id, ()):
            starts = range(self._first_start[trip], self._first_start[trip + 1])
            for day in days:
                if (origin_s := self._origin_s(timetable.trips[trip].service, day)) is None:
                    continue
                for start in starts:
                    leave_s = self._leave_s[trip] + self.shift_s[start]
                    if len(starts) == 1 or update.start_s in (None, leave_s):
                        shift_s = origin_s + self.shift_s[start]
                        into_s = now_s - shift_s
                        gap_s = max(self._leave_s[trip] - into_s, into_s - self._arrive_s[trip])
                        found.append((gap_s, day, start, shift_s))
        return min(found)[1:] if found else None

    def _find_origin_s(self, number: int, day: date) -> int | None:
        service = self.runs.timetable.services[number]
        return service.origin_s(day) if service.runs_on(day) else None


class Revision:
    """`first_added` is the number for the first run that it adds. Further ones count down."""

    def __init__(self, directory: Directory, bulletin: Bulletin, first_added: int = -1) -> None:
        self._directory, self._runs = directory, directory.runs
        self.source, self.name, self.issued_ms = bulletin.source, bulletin.name, bulletin.issued_ms
        self.added: dict[int, Run] = {}
        self.unmatched = 0
        matched: dict[int, tuple[TripUpdate, int, int]] = {}
        parts = []
        for update in bulletin.trips:
            if update.added:
                hops = self._add(update, first_added - len(self.added))
                self.unmatched += hops is None
                parts += [] if hops is None else [hops]
            elif found := directory.find(update, bulletin.issued_ms // 1000):
                day, start, shift_s = found
                run = self._runs.number(day, start)
                matched[run] = update, directory.start_trip[start], shift_s
            else:
                self.unmatched += 1
        running = {run: match for run, match in matched.items() if not match[0].cancelled}
        self.replaced = np.array(list(matched), np.int64)
        """The runs whose scheduled hops no longer hold."""
        self.hops = joined([self._retime(running), *parts])
        """Run by run."""

    def _retime(self, running: dict[int, tuple[TripUpdate, int, int]]) -> Records:
        timetable = self._runs.timetable
        trips = np.array([match[1] for match in running.values()], np.int64)
        shift_s = np.array([match[2] for match in running.values()], np.int64)
        first, end = timetable.first_call[trips], timetable.first_call[trips + 1]
        call, owner = spread(first, end)
        calls = timetable.calls.take(call)
        due_s = np.column_stack([calls["arrive_s"], calls["leave_s"]]) + shift_s[owner, None]
        stops = self._directory.stop_ids[calls["stop"]].tolist()
        sequences = calls["sequence"].tolist()
        spans = pairwise(accumulate((end - first).tolist(), initial=0))
        updates = [
            RunUpdate(low, update.delay_s, _place(update, stops[low:high], sequences[low:high]))
            for (update, _, _), (low, high) in zip(running.values(), spans, strict=True)
        ]
        skipped = [s.first + k for s in updates for k, update in s.calls.items() if update.skipped]
        calls["boards"][skipped] = calls["alights"][skipped] = False
        times_s = predict(due_s, updates)
        run, position = np.array(list(running), np.int64)[owner], call - first[owner]
        node = self._runs.transfer_nodes.of_call[call]
        hops = self._runs.hops(run, position, node, calls, times_s)
        late_s, goes_on = times_s - due_s, position[1:] > 0
        hops["leave_late_s"] = late_s[:-1, 1][goes_on]
        hops["arrive_late_s"] = late_s[1:, 0][goes_on]
        return hops

    def _add(self, update: TripUpdate, run: int) -> Records | None:
        directory = self._directory
        stops: list[int] = []
        times_s: list[int] = []
        for call in update.calls:
            known_s = [e.time_s for e in (call.arrival, call.departure) if e.time_s is not None]
            if known_s and call.stop_id in directory.stops and not call.skipped:
                stops.append(directory.stops[call.stop_id])
                times_s += (known_s[0], known_s[-1])
        if len(stops) < 2:
            return None
        route = directory.routes.get(update.route_id, Route(update.route_id, update.route_id, ""))
        day = update.day or datetime.fromtimestamp(times_s[0], self._runs.timetable.zone).date()
        self.added[run] = Run(update.trip_id, day, route, "", np.array(stops))
        return self._runs.hops(
            np.full(len(stops), run),
            np.arange(len(stops)),
            np.array(stops),
            np.ones(len(stops), CALL),
            np.maximum.accumulate(times_s).reshape(-1, 2),
        )


def _place(update: TripUpdate, stop_ids: list[str], sequences: list[int]) -> dict[int, CallUpdate]:
    """By sequence number, unless the stop contradicts it. Otherwise by the stop's next call."""
    placed, after = {}, 0
    for call in update.calls:
        position = None
        if call.sequence is not None and call.sequence in sequences:
            position = sequences.index(call.sequence)
        is_confirmed = position is not None and stop_ids[position] == call.stop_id
        if not is_confirmed and call.stop_id in stop_ids[after:]:
            position = stop_ids.index(call.stop_id, after)
        if position is not None:
            placed[position], after = call, position + 1
    return placed
