"""What operators say about today's runs, and the times that follow from it."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Ints

_MOST_LATE_S = 2 * 86_400


class Event(NamedTuple):
    """An arrival or a departure. A Unix time counts for more than a delay."""

    time_s: int | None = None
    delay_s: int | None = None

    def late_s(self, due_s: int) -> int | None:
        return self.delay_s if self.time_s is None else self.time_s - due_s


class CallUpdate(NamedTuple):
    sequence: int | None = None
    stop_id: str = ""
    arrival: Event = Event()
    departure: Event = Event()
    skipped: bool = False
    no_data: bool = False


class TripUpdate(NamedTuple):
    trip_id: str
    calls: Sequence[CallUpdate] = ()
    day: date | None = None
    start_s: int | None = None
    """Tells apart the starts of a trip that repeats."""
    delay_s: int = 0
    cancelled: bool = False
    added: bool = False
    route_id: str = ""


class Bulletin(NamedTuple):
    """All that one source knows. It replaces whatever that source said before."""

    source: str
    name: str
    """The source as travellers may see it."""
    issued_ms: int
    trips: Sequence[TripUpdate]


class RunUpdate(NamedTuple):
    """What is known of one run, whose calls are rows `first` onwards of a table of many runs."""

    first: int
    delay_s: int
    calls: dict[int, CallUpdate]
    """By position."""


def predict(due_s: Ints, runs: Sequence[RunUpdate]) -> Ints:
    """New times for a table of calls, whose columns are the arrival and the departure.

    A delay carries on until the next update. Times never run backwards: a call that is not
    predicted gives way to the first that is, and from there on each waits for the one before.
    """
    flat_s, anchors = due_s.ravel(), []
    late_from: dict[int, int] = {}
    for first, delay_s, calls in runs:
        late_from[2 * first], predicted = delay_s, []
        for position, update in calls.items():
            event = 2 * (first + position)
            if update.no_data:
                late_from[event] = 0
            elif not update.skipped:
                arrive_late_s = update.arrival.late_s(flat_s.item(event))
                leave_late_s = update.departure.late_s(flat_s.item(event + 1))
                if known := [s for s in (arrive_late_s, leave_late_s) if s is not None]:
                    late_from[event], late_from[event + 1] = known[0], known[-1]
                    predicted.append(event)
        anchors.append(min(predicted, default=2 * first))
    events = sorted(late_from)
    late_s = np.array([late_from[event] for event in events], np.int64)
    late_s = late_s.clip(-_MOST_LATE_S, _MOST_LATE_S)
    times_s = flat_s + np.repeat(late_s, np.diff([*events, len(flat_s)]))
    run = np.repeat(np.arange(len(runs)), 2 * np.diff([*(r.first for r in runs), len(due_s)]))
    anchor = np.array(anchors, np.int64)[run]
    np.minimum(times_s, times_s[anchor], out=times_s, where=np.arange(len(run)) < anchor)
    # Lifting each run above the last keeps the running maximum within it.
    lift_s = run << 40
    return np.asarray(np.maximum.accumulate(times_s + lift_s) - lift_s).reshape(-1, 2)
