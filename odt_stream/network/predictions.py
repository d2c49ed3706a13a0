"""What operators say about today's runs, and the times that follow from it."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple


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
    issued_ms: int
    trips: Sequence[TripUpdate]


def predict(due_s: Sequence[int], updates: dict[int, CallUpdate], delay_s: int) -> list[int]:
    """New times for a run. Both lists hold each call's arrival and then its departure.

    A delay carries on until the next update. Times never run backwards: a call that is not
    predicted gives way to the first that is, and from there on each waits for the one before.
    """
    times_s: list[int] = []
    first_known = None
    for position in range(len(due_s) // 2):
        arrive_s, leave_s = due_s[2 * position], due_s[2 * position + 1]
        arrive_late_s = delay_s
        if (update := updates.get(position)) and not update.skipped:
            said = [update.arrival.late_s(arrive_s), update.departure.late_s(leave_s)]
            if update.no_data:
                arrive_late_s = delay_s = 0
            elif known := [late_s for late_s in said if late_s is not None]:
                arrive_late_s, delay_s = known[0], known[-1]
                first_known = 2 * position if first_known is None else first_known
        times_s += (arrive_s + arrive_late_s, leave_s + delay_s)
    anchor = first_known or 0
    for k in range(anchor, 0, -1):
        if times_s[k - 1] > times_s[k]:
            times_s[k - 1] = times_s[k]
    for k in range(anchor + 1, len(times_s)):
        if times_s[k] < times_s[k - 1]:
            times_s[k] = times_s[k - 1]
    return times_s
