"""Demand-responsive services as GTFS-Flex describes them. Times are seconds into a service day."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime, time
from typing import Self
from zoneinfo import ZoneInfo

Ring = tuple[tuple[float, float], ...]
"""Latitudes and longitudes. On a network that has none, y and x."""

SCHEDULED, NOT_AVAILABLE, BY_BOOKING, BY_DRIVER = range(4)
"""The values of `pickup_type` and `drop_off_type`."""
REAL_TIME, SAME_DAY, PRIOR_DAY = range(3)
"""The values of `booking_type`."""


@dataclass(frozen=True, slots=True)
class Zone:
    id: str
    name: str
    rings: tuple[Ring, ...]
    """A ring within a ring is a hole."""


@dataclass(frozen=True, slots=True)
class FlexStop:
    id: str
    name: str
    lat: float
    lon: float


@dataclass(frozen=True, slots=True)
class StopGroup:
    id: str
    name: str
    stops: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class ServiceDates:
    weekdays: frozenset[int] = frozenset()
    """Monday is 0. They count from `first` to `last`."""
    first: date = date.max
    last: date = date.min
    added: frozenset[date] = frozenset()
    removed: frozenset[date] = frozenset()

    def __contains__(self, day: date) -> bool:
        if day in self.added or day in self.removed:
            return day in self.added
        return day.weekday() in self.weekdays and self.first <= day <= self.last


@dataclass(frozen=True, slots=True)
class Deadline:
    """A clock time on some day before the ride."""

    days_before: int
    time_s: int


@dataclass(frozen=True, slots=True)
class BookingRule:
    kind: int = REAL_TIME
    min_notice_s: int | None = None
    max_notice_s: int | None = None
    opens: Deadline | None = None
    closes: Deadline | None = None
    counted_on: str = ""
    """The calendar whose days the deadlines count, if they do not count every day."""
    message: str = ""
    phone: str = ""
    info_url: str = ""
    booking_url: str = ""


@dataclass(frozen=True, slots=True)
class Call:
    """A row of `stop_times.txt`. A rider may travel from one call to any later one of its trip."""

    place: str
    """`zone:ID`, `group:ID` or `stop:ID`."""
    start_s: int
    end_s: int
    pickup_type: int
    drop_off_type: int
    pickup_rule: str = ""
    drop_off_rule: str = ""
    is_timed: bool = False
    """Whether the times are an arrival and a departure, and not a window."""


@dataclass(frozen=True, slots=True)
class FlexTrip:
    id: str
    route: str
    calendar: str
    calls: tuple[Call, ...]


@dataclass(frozen=True, slots=True)
class Agency:
    name: str
    url: str
    timezone: str
    phone: str = ""


@dataclass(frozen=True)
class FlexFeed:
    """Each mapping is by id."""

    agency: Agency
    zones: Mapping[str, Zone]
    groups: Mapping[str, StopGroup]
    stops: Mapping[str, FlexStop]
    calendars: Mapping[str, ServiceDates]
    rules: Mapping[str, BookingRule]
    routes: Mapping[str, str]
    """Their names."""
    trips: tuple[FlexTrip, ...]

    def __post_init__(self) -> None:
        """Raises `ValueError` unless all that it names is there, as a stored one may be damaged."""
        try:
            ZoneInfo(self.agency.timezone)
            for trip in self.trips:
                _ = self.calendars[trip.calendar], self.routes[trip.route]
                for call in trip.calls:
                    self.place(call.place)
                    _ = [
                        self.rules[name] for name in (call.pickup_rule, call.drop_off_rule) if name
                    ]
            _ = [self.stops[name] for group in self.groups.values() for name in group.stops]
        except (KeyError, OSError) as error:
            raise ValueError(f"{error} is named but not defined") from None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.agency.timezone)

    @property
    def dates(self) -> tuple[date, date]:
        """No trip runs before the first or after the second."""
        used = [self.calendars[name] for name in {trip.calendar for trip in self.trips}]
        days = [day for each in used for day in each.added]
        days += [day for each in used if each.weekdays for day in (each.first, each.last)]
        return min(days, default=date.max), max(days, default=date.min)

    def place(self, key: str) -> Zone | StopGroup | FlexStop:
        kind, _, name = key.partition(":")
        if kind == "zone":
            return self.zones[name]
        return self.groups[name] if kind == "group" else self.stops[name]

    def trimmed(self) -> Self:
        """Without what no trip uses."""
        calls = [call for trip in self.trips for call in trip.calls]
        places = {call.place for call in calls}
        groups = {name: g for name, g in self.groups.items() if f"group:{name}" in places}
        places.update(f"stop:{name}" for group in groups.values() for name in group.stops)
        named = {name for call in calls for name in (call.pickup_rule, call.drop_off_rule)}
        rules = {name: rule for name, rule in self.rules.items() if name in named}
        dated = {trip.calendar for trip in self.trips} | {r.counted_on for r in rules.values()}
        routes = {trip.route for trip in self.trips}
        return replace(
            self,
            zones={name: zone for name, zone in self.zones.items() if f"zone:{name}" in places},
            groups=groups,
            stops={name: stop for name, stop in self.stops.items() if f"stop:{name}" in places},
            calendars={name: dates for name, dates in self.calendars.items() if name in dated},
            rules=rules,
            routes={name: label for name, label in self.routes.items() if name in routes},
        )


def day_origin(day: date, zone: ZoneInfo) -> int:
    """The Unix time that a service day's times count from, which is twelve hours before noon."""
    return int(datetime.combine(day, time(12), zone).timestamp()) - 43_200
