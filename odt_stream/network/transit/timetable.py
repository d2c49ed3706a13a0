"""Scheduled transit, as published. Times here are seconds into a service day.

A *trip* is a list of calls. A *start* is a trip at one time of day: most trips have one, and a trip
that repeats at a headway has many. A *run* is a start on one date.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, tzinfo
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Flags, Ints, Records

ANY = -1

CALL = np.dtype(
    [
        ("stop", "i4"),
        ("sequence", "i8"),  # the publisher's number for it
        ("arrive_s", "i4"),
        ("leave_s", "i4"),
        ("boards", "?"),
        ("alights", "?"),
    ],
    align=True,
)


class Stop(NamedTuple):
    id: str
    """Unique among all feeds."""
    published_id: str
    name: str
    lat: float
    lon: float
    station: int | None = None
    step_free: bool = True
    """False only where the publisher says that a wheelchair cannot board."""


class Route(NamedTuple):
    id: str
    name: str
    vehicle: str


class Trip(NamedTuple):
    id: str
    route: int
    service: int
    headsign: str = ""
    step_free: bool = True


class Service(NamedTuple):
    """The dates on which some trips run."""

    zone: tzinfo
    weekdays: frozenset[int] = frozenset()
    first: date = date.max
    last: date = date.min
    added: frozenset[date] = frozenset()
    removed: frozenset[date] = frozenset()

    def runs_on(self, day: date) -> bool:
        usually = self.first <= day <= self.last and day.weekday() in self.weekdays
        return day in self.added or (usually and day not in self.removed)

    def origin_s(self, day: date) -> int:
        """The Unix time that the day's times count from, which is not midnight if clocks change."""
        return int(datetime.combine(day, time(12), self.zone).timestamp()) - 12 * 3600


class TransferRule(NamedTuple):
    """About changing vehicles between two stops or stations, maybe for certain routes or trips."""

    from_stop: int
    to_stop: int
    time_s: int | None = None
    """None leaves it to the walk and the traveller's own minimum."""
    forbidden: bool = False
    preferred: bool = False
    from_route: int = ANY
    to_route: int = ANY
    from_trip: int = ANY
    to_trip: int = ANY


@dataclass(frozen=True, eq=False)
class Timetable:
    zone: tzinfo
    """The one in which travellers' times are read and written."""
    stops: Sequence[Stop]
    routes: Sequence[Route]
    services: Sequence[Service]
    trips: Sequence[Trip]
    first_call: Ints
    """The calls of trip `t` are `first_call[t]` up to `first_call[t + 1]`."""
    calls: Records
    start_trip: Ints
    """The trip of each start, in rising order."""
    start_shift_s: Ints
    """What each start adds to the times of its trip's calls."""
    rules: Sequence[TransferRule] = ()

    def platforms(self, stop: int) -> list[int]:
        """The stop itself and, if it is a station, those within it."""
        return [stop, *self._within.get(stop, ())]

    def calls_of(self, trip: int) -> Records:
        return self.calls[self.first_call[trip] : self.first_call[trip + 1]]

    def running_on(self, day: date) -> Flags:
        """Marks the starts of a service day."""
        running = np.array([service.runs_on(day) for service in self.services], bool)
        return running[self.start_service]

    @cached_property
    def start_service(self) -> Ints:
        return np.array([trip.service for trip in self.trips], np.int64)[self.start_trip]

    @cached_property
    def dates(self) -> tuple[date, date]:
        """The first and last service day."""
        days = [day for service in self.services for day in service.added]
        days += [day for s in self.services if s.weekdays for day in (s.first, s.last)]
        return min(days, default=date.max), max(days, default=date.min)

    @cached_property
    def stop_index(self) -> dict[str, int]:
        return {stop.id: number for number, stop in enumerate(self.stops)}

    @cached_property
    def route_names(self) -> frozenset[str]:
        """All that a route can be called: its id or its short name."""
        return frozenset(name for route in self.routes for name in (route.id, route.name))

    @cached_property
    def _within(self) -> dict[int, list[int]]:
        within: dict[int, list[int]] = {}
        for number, stop in enumerate(self.stops):
            if stop.station is not None:
                within.setdefault(stop.station, []).append(number)
        return within
