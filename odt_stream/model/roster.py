"""When a vehicle is on duty."""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, takewhile

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.shifts import Break, Duty, Shift
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle


def duties(vehicle: Vehicle, days: ServiceDays, from_ms: int) -> Iterator[Duty]:
    """Those that end after `from_ms`, in order. If a shift repeats, they go on for ever.

    A vehicle with no shifts has one duty, which may be from `-NEVER` to `NEVER`.
    """
    first_ms = -NEVER if vehicle.shift_start_ms is None else vehicle.shift_start_ms
    last_ms = NEVER if vehicle.shift_end_ms is None else vehicle.shift_end_ms
    shifts = vehicle.shifts or [Shift(Duty(first_ms, last_ms))]
    each = (occurrences(shift, days, max(from_ms, first_ms)) for shift in shifts)
    for duty in heapq.merge(*each, key=lambda duty: duty.start_ms):
        if duty.start_ms >= last_ms:
            return
        start_ms, end_ms = max(duty.start_ms, first_ms), min(duty.end_ms, last_ms)
        if end_ms > max(from_ms, start_ms):
            rest = duty.rest
            if rest and not start_ms <= rest.earliest_ms <= rest.latest_ms <= end_ms:
                rest = None
            yield Duty(start_ms, end_ms, rest, duty.start_place, duty.end_place or vehicle.end)
        first_ms = max(first_ms, end_ms)  # A change of the clocks can make two overlap.


def duties_between(vehicle: Vehicle, days: ServiceDays, from_ms: int, until_ms: int) -> list[Duty]:
    """Those that are under way at some time between the two."""
    return list(takewhile(lambda duty: duty.start_ms <= until_ms, duties(vehicle, days, from_ms)))


def runs_on(duty: Duty, following: Duty) -> bool:
    """Whether riders may stay on board from one duty into the next."""
    return duty.end_ms == following.start_ms and not (duty.end_place or following.start_place)


def occurrences(shift: Shift, days: ServiceDays, from_ms: int) -> Iterator[Duty]:
    """Of a shift that repeats, from the day before `from_ms` on."""
    first = days.date_of(0)
    if shift.weekdays:
        weekday = first.weekday() if first else 0
        # A night shift of the day before may still be under way.
        for day in count(days.day_of(from_ms) - 1):
            if (weekday + day) % 7 in shift.weekdays:
                yield _on_day(shift.times, days, day)
    elif shift.day is None:
        yield shift.times
    elif first:
        yield _on_day(shift.times, days, (shift.day - first).days)


def _on_day(times: Duty, days: ServiceDays, day: int) -> Duty:
    rest = times.rest
    if rest:
        earliest_ms, latest_ms = days.at(day, rest.earliest_ms), days.at(day, rest.latest_ms)
        # The window is an hour shorter in the night when the clocks go forward.
        rest = Break(min(earliest_ms, latest_ms - rest.length_ms), latest_ms, rest.length_ms)
    start_ms, end_ms = days.at(day, times.start_ms), days.at(day, times.end_ms)
    return replace(times, start_ms=start_ms, end_ms=end_ms, rest=rest)
