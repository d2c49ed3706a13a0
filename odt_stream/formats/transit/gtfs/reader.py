"""Feeds as one timetable."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date, tzinfo
from pathlib import Path
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from odt_stream.formats.transit.gtfs.calls import read_calls, read_starts
from odt_stream.formats.transit.gtfs.files import BLANK, Feed
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Ints, Records
from odt_stream.network.geometry.great_circle import in_space
from odt_stream.network.transit.timetable import (
    ANY,
    Route,
    Service,
    Stop,
    Timetable,
    TransferRule,
    Trip,
)

_Ids = dict[str, int]
WEEKDAYS = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
_NO_WHEELCHAIR = 2
_RECOMMENDED, _TIMED, _MINIMUM, _FORBIDDEN, _IN_SEAT, _NOT_IN_SEAT = range(6)
# The basic route types, and the hundreds of the extended ones.
_VEHICLES = {
    0: "tram",
    1: "metro",
    2: "train",
    3: "bus",
    4: "ferry",
    5: "tram",
    6: "cable car",
    7: "funicular",
    11: "trolleybus",
    12: "monorail",
    100: "train",
    200: "coach",
    300: "train",
    400: "metro",
    700: "bus",
    800: "trolleybus",
    900: "tram",
    1000: "ferry",
    1200: "ferry",
    1300: "cable car",
    1400: "funicular",
}


def read_gtfs(paths: Sequence[Path]) -> Timetable:
    """A stop id that several feeds use becomes `N:ID`, where the first feed is number 1."""
    reader = _Reader()
    for path in paths:
        reader.add(Feed(path))
    return reader.timetable()


class _Reader:
    def __init__(self) -> None:
        self._stops: list[Stop] = []
        self._stop_feeds: list[int] = []
        self._routes: list[Route] = []
        self._services: list[Service] = []
        self._trips: list[Trip] = []
        self._rules: list[TransferRule] = []
        self._calls: list[Records] = []
        self._call_counts: list[Ints] = []
        self._starts: list[tuple[Ints, Ints]] = []

    def timetable(self) -> Timetable:
        uses = Counter(stop.id for stop in self._stops)
        stops = [
            stop._replace(id=f"{feed}:{stop.id}") if uses[stop.id] > 1 else stop
            for stop, feed in zip(self._stops, self._stop_feeds, strict=True)
        ]
        start_trip, shift_s = np.concatenate(self._starts, axis=1)
        return Timetable(
            self._services[0].zone,
            stops,
            self._routes,
            self._services,
            self._trips,
            np.cumsum(np.concatenate([[0], *self._call_counts])),
            np.concatenate(self._calls).astype(self._calls[0].dtype),
            start_trip,
            shift_s,
            self._rules,
        )

    def add(self, feed: Feed) -> None:
        stops, routes = self._add_stops(feed), self._add_routes(feed)
        services = self._add_services(feed, read_zone(feed))
        sheet = feed.sheet("trips.txt", ["route_id", "service_id", "trip_id"])
        listed = sheet.ids("trip_id")
        trips = zip(
            listed,
            sheet.lookup("route_id", routes, "routes.txt").tolist(),
            sheet.lookup("service_id", services, "calendar.txt or calendar_dates.txt").tolist(),
            sheet.texts("trip_headsign"),
            (sheet.integers("wheelchair_accessible", 0, 2, blank=0) != _NO_WHEELCHAIR).tolist(),
            strict=True,
        )
        points = in_space([stop.lat for stop in self._stops], [stop.lon for stop in self._stops])
        call_trip, calls = read_calls(feed, listed, stops, points)
        if not len(calls):
            raise InputError(f"{feed.path} has no trip with two or more timed stops.")
        kept, first, counts = np.unique(call_trip, return_index=True, return_counts=True)
        leave_s, number = np.full((2, len(listed)), BLANK)
        leave_s[kept] = calls["leave_s"][first]
        number[kept] = len(self._trips) + np.arange(len(kept))
        start_trip, shift_s = read_starts(feed, listed, leave_s)
        numbers = number.tolist()
        self._trips += [Trip(*trip) for trip, n in zip(trips, numbers, strict=True) if n != BLANK]
        self._calls.append(calls)
        self._call_counts.append(counts)
        self._starts.append((number[start_trip], shift_s))
        ridden = {name: n for name, n in zip(listed, numbers, strict=True) if n != BLANK}
        ends = calls["stop"][np.column_stack([first, first + counts - 1])]
        self._add_rules(feed, stops, routes, ridden, ends)

    def _add_stops(self, feed: Feed) -> _Ids:
        sheet = feed.sheet("stops.txt", ["stop_id", "stop_lat", "stop_lon"])
        # Entrances, corridors and parts of platforms are not called at.
        sheet = sheet.only(sheet.integers("location_type", 0, 4, blank=0) <= 1)
        numbers = {name: len(self._stops) + k for name, k in sheet.ids("stop_id").items()}
        access = dict(zip(numbers, sheet.integers("wheelchair_boarding", 0, 2, 0), strict=True))
        for name, label, lat, lon, parent in zip(
            numbers,
            sheet.texts("stop_name"),
            sheet.numbers("stop_lat", -90, 90).tolist(),
            sheet.numbers("stop_lon", -180, 180).tolist(),
            sheet.texts("parent_station"),
            strict=True,
        ):
            step_free = bool((access[name] or access.get(parent)) != _NO_WHEELCHAIR)
            station = numbers.get(parent)
            self._stops.append(Stop(name, name, label or name, lat, lon, station, step_free))
        self._stop_feeds += [len(self._calls) + 1] * len(numbers)
        return numbers

    def _add_routes(self, feed: Feed) -> _Ids:
        sheet = feed.sheet("routes.txt", ["route_id"])
        numbers = {name: len(self._routes) + k for name, k in sheet.ids("route_id").items()}
        for name, short, long, kind in zip(
            numbers,
            sheet.texts("route_short_name"),
            sheet.texts("route_long_name"),
            sheet.integers("route_type", 0, 9999, blank=3).tolist(),
            strict=True,
        ):
            vehicle = _VEHICLES.get(kind if kind < 100 else kind // 100 * 100, "")
            self._routes.append(Route(name, short or long or name, vehicle))
        return numbers

    def _add_services(self, feed: Feed, zone: tzinfo) -> _Ids:
        columns = ["service_id", *WEEKDAYS, "start_date", "end_date"]
        weekly = feed.sheet("calendar.txt", columns, optional=True)
        columns = ["service_id", "date", "exception_type"]
        odd = feed.sheet("calendar_dates.txt", columns, optional=True)
        if not len(weekly) and not len(odd):
            raise InputError(f"{feed.path} needs calendar.txt or calendar_dates.txt.")
        services = {
            name: Service(zone, frozenset(np.flatnonzero(days).tolist()), first, last)
            for name, days, first, last in zip(
                weekly.texts("service_id"),
                np.column_stack([weekly.integers(day, 0, 1) for day in WEEKDAYS]),
                weekly.dates("start_date"),
                weekly.dates("end_date"),
                strict=True,
            )
        }
        exceptions: dict[str, tuple[set[date], set[date]]] = defaultdict(lambda: (set(), set()))
        kinds = odd.integers("exception_type", 1, 2).tolist()
        for name, day, kind in zip(odd.texts("service_id"), odd.dates("date"), kinds, strict=True):
            exceptions[name][kind - 1].add(day)
        for name, (added, removed) in exceptions.items():
            usual = services.get(name, Service(zone))
            services[name] = usual._replace(added=frozenset(added), removed=frozenset(removed))
        numbers = {name: len(self._services) + k for k, name in enumerate(services)}
        self._services += services.values()
        return numbers

    def _add_rules(self, feed: Feed, stops: _Ids, routes: _Ids, trips: _Ids, ends: Ints) -> None:
        """Rules about stops, routes or trips that the feed lacks cannot apply, and are dropped."""
        sheet = feed.sheet("transfers.txt", ["transfer_type"], optional=True)
        kinds = sheet.integers("transfer_type", 0, 5, blank=0).tolist()
        minimum_s = sheet.integers("min_transfer_time", 0, 86_400, blank=BLANK).tolist()
        named = [
            [known.get(name) if name else ANY for name in sheet.texts(f"{side}_{what}_id")]
            for what, known in (("stop", stops), ("route", routes), ("trip", trips))
            for side in ("from", "to")
        ]
        first_trip = len(self._trips) - len(trips)
        for kind, least_s, *found in zip(kinds, minimum_s, *named, strict=True):
            if None in found or kind == _NOT_IN_SEAT:
                continue
            from_stop, to_stop, *vehicles = found
            if kind == _IN_SEAT and ANY not in vehicles[2:]:
                from_stop = int(ends[vehicles[2] - first_trip, 1])
                to_stop = int(ends[vehicles[3] - first_trip, 0])
            if ANY in (from_stop, to_stop):
                continue
            time_s = {_TIMED: 0, _IN_SEAT: 0, _MINIMUM: least_s}.get(kind)
            time_s = None if time_s == BLANK else time_s
            forbidden, preferred = kind == _FORBIDDEN, kind in (_RECOMMENDED, _TIMED, _IN_SEAT)
            rule = TransferRule(from_stop, to_stop, time_s, forbidden, preferred, *vehicles)
            self._rules.append(rule)


def read_zone(feed: Feed) -> tzinfo:
    sheet = feed.sheet("agency.txt", ["agency_timezone"])
    if not len(sheet):
        raise InputError(f"{sheet.name} lists no agency.")
    name = sheet.texts("agency_timezone")[0]
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        problem = f'agency_timezone is "{name}", which is not a zone such as Europe/Berlin'
        raise sheet.error(0, problem) from None
