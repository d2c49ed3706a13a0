"""Turns the duties of a host's vehicles into internal stops, one duty at a time."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from odt_stream.dispatch.records import key
from odt_stream.dispatch.schedules import Schedules
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.request import MAX_AHEAD_MS, Request
from odt_stream.model.roster import duties, runs_on
from odt_stream.model.shifts import Break, Duty
from odt_stream.model.units import DAY_MS, NEVER
from odt_stream.model.vehicle import InternalStop, Schedule, Vehicle


class _Next(NamedTuple):
    """The first duty that is not in a schedule."""

    duty: Duty
    needed_ms: int
    """A ride at or after this time needs it there."""
    renew_ms: int
    """When it goes there in any case."""


class Rosters:
    def __init__(self, schedules: Schedules, days: ServiceDays) -> None:
        self._schedules, self._days = schedules, days
        self._next: dict[int, _Next] = {}
        for vehicle in range(len(schedules.vehicles)):
            self._resume(vehicle)

    @cached_property
    def renew_ms(self) -> int:
        """When the first schedule is due to gain a duty."""
        return min((each.renew_ms for each in self._next.values()), default=NEVER)

    @cached_property
    def _needed_ms(self) -> int:
        return min((each.needed_ms for each in self._next.values()), default=NEVER)

    def restore(self, vehicle: int, stored: Schedule) -> None:
        """Go on from a stored schedule, less the internal stops whose time has gone by."""
        schedules, now_ms = self._schedules, self._schedules.horizon_ms
        planned = (_as_taken(stop, stored, now_ms) for stop in stored.internal)
        internal = [stop for stop in planned if stop.latest_ms + stop.dwell_ms >= now_ms]
        internal.sort(key=lambda stop: not stop.begun)
        schedules.impose(vehicle, replace(stored, internal=tuple(internal)))
        self._resume(vehicle)

    def restore_edited(self, vehicle: int, stored: Schedule, soon_ms: int) -> None:
        """The same for a roster that has been edited since.

        Rides that begin by `soon_ms` are served whatever it says. A later one that no longer fits
        is left out, and so its source auctions it again.
        """
        waiting = (stored.rides[visit.ride] for visit in stored.visits if visit.pickup)
        later = [ride for ride in waiting if ride.request.earliest_pickup_ms > soon_ms]
        kept = stored.without({ride.request.id for ride in later})
        self.restore(vehicle, replace(kept, internal=(), end=None, shift_end_ms=None))
        for ride in later:
            self.cover(vehicle, ride.request)
            self._schedules.take(vehicle, [ride])

    def _resume(self, vehicle: int) -> None:
        if self._schedules.vehicles[vehicle].shifts:
            self._find_next(vehicle, -NEVER)
            self._renew(vehicle, self._schedules.horizon_ms)

    def renew(self, until_ms: int) -> list[int]:
        """Add a duty to each schedule whose last one ends by then. Returns those vehicles."""
        due = list(self._next) if until_ms >= self.renew_ms else []
        return [vehicle for vehicle in due if self._renew(vehicle, until_ms)]

    def short_of(self, request: Request) -> list[int]:
        """The vehicles whose schedules lack a duty in which the ride might fall."""
        if request.latest_dropoff_ms < self._needed_ms:
            return []
        until_ms = self._last_ms(request)
        return [vehicle for vehicle, each in self._next.items() if each.needed_ms <= until_ms]

    def cover(self, vehicle: int, request: Request) -> bool:
        """Add all such duties, and tell whether there were any."""
        return self.extend(vehicle, self._last_ms(request))

    def extend(self, vehicle: int, until_ms: int) -> bool:
        """Add the duties that start by then, and tell whether there were any."""
        added = False
        while vehicle in self._next and self._next[vehicle].needed_ms <= until_ms:
            self._add_next(vehicle)
            added = True
        return added

    def _last_ms(self, request: Request) -> int:
        limit_ms = self._schedules.horizon_ms + MAX_AHEAD_MS
        if request.earliest_pickup_ms > limit_ms:
            return -NEVER
        return min(request.latest_dropoff_ms, request.earliest_pickup_ms + DAY_MS)

    def _renew(self, vehicle: int, until_ms: int) -> bool:
        added = False
        while vehicle in self._next and self._next[vehicle].renew_ms <= until_ms:
            self._add_next(vehicle)
            added = True
        return added

    def _add_next(self, vehicle: int) -> None:
        schedules, duty = self._schedules, self._next[vehicle].duty
        now_ms, end_ms = schedules.horizon_ms, schedules.rostered_until_ms(vehicle)
        last = Duty(-NEVER, end_ms, end_place=schedules.depot(vehicle))
        stops = []
        if not runs_on(last, duty):
            if end_ms >= now_ms:
                stops.append(InternalStop("shift_end", last.end_place, end_ms, end_ms))
            if (start_ms := duty.start_ms) >= now_ms:
                stops.append(InternalStop("shift_start", duty.start_place, start_ms, start_ms))
        if duty.rest and (rest := _break_of(schedules.vehicles[vehicle], duty.rest, now_ms)):
            stops.append(rest)
        schedules.add_duty(vehicle, stops, duty.end_place, duty.end_ms)
        self._find_next(vehicle, duty.start_ms)

    def _find_next(self, vehicle: int, last_start_ms: int) -> None:
        schedules = self._schedules
        end_ms = schedules.rostered_until_ms(vehicle)
        following = duties(
            schedules.vehicles[vehicle], self._days, max(end_ms, schedules.horizon_ms)
        )
        if duty := next(following, None):
            duty = replace(duty, start_ms=max(duty.start_ms, end_ms))
            is_early = _looks_ahead(schedules.vehicles[vehicle])
            times_ms = (last_start_ms, last_start_ms) if is_early else (duty.start_ms, end_ms)
            self._next[vehicle] = _Next(duty, *times_ms)
        else:
            self._next.pop(vehicle, None)
        for cached in ("renew_ms", "_needed_ms"):
            vars(self).pop(cached, None)


def _break_of(vehicle: Vehicle, rest: Break, now_ms: int) -> InternalStop | None:
    """Each vehicle prefers its own part of the window. One that joins after that has had it."""
    latest_ms = rest.latest_ms - rest.length_ms
    preferred_ms = rest.earliest_ms + (latest_ms - rest.earliest_ms) * (key(vehicle.id) % 90) // 100
    if now_ms > min(latest_ms, preferred_ms + rest.length_ms):
        return None
    window = rest.earliest_ms, latest_ms
    return InternalStop("break", None, *window, rest.length_ms, preferred_ms=preferred_ms)


def _looks_ahead(vehicle: Vehicle) -> bool:
    """Whether the places of a duty limit where the one before it may end."""
    times = [shift.times for shift in vehicle.shifts]
    ends_anywhere = not (vehicle.end or all(each.end_place for each in times))
    return ends_anywhere and any(each.start_place or each.end_place for each in times)


def _as_taken(stop: InternalStop, stored: Schedule, now_ms: int) -> InternalStop:
    """A driver with nothing else to do has begun the break on time, with the host down or not."""
    start_ms = min(max(stop.preferred_ms or stop.earliest_ms, stored.ready_ms), stop.latest_ms)
    if stop.kind != "break" or stop.after or stop.begun or start_ms > now_ms:
        return stop
    return stop._replace(node=stored.node, earliest_ms=start_ms, latest_ms=start_ms, begun=True)
