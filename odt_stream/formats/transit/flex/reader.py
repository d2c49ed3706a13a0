"""The demand-responsive trips of a feed. Those that keep wholly to a timetable are left out."""

import logging
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from odt_stream.formats.tables.table import CellError, Row
from odt_stream.formats.transit.flex.places import Places
from odt_stream.formats.transit.flex.rows import FeedRows, choice, day, known, seconds
from odt_stream.formats.transit.gtfs.files import Feed, FeedTable
from odt_stream.formats.transit.gtfs.reader import WEEKDAYS, read_zone
from odt_stream.model.errors import InputError
from odt_stream.model.flex import (
    BY_DRIVER,
    NOT_AVAILABLE,
    PRIOR_DAY,
    SAME_DAY,
    SCHEDULED,
    Agency,
    BookingRule,
    Call,
    Deadline,
    FlexFeed,
    FlexTrip,
    ServiceDates,
)

_WINDOW = "start_pickup_drop_off_window", "end_pickup_drop_off_window"
_TIMES = "arrival_time", "departure_time"
_CALENDARS = "calendar.txt or calendar_dates.txt"
_UNTIMED = -1
_PROBLEMS_SHOWN = 5
_MAX_DAYS_BEFORE = 3660

log = logging.getLogger(__name__)


def read_flex(path: Path) -> FlexFeed:
    """A bad row is left out, with a warning."""
    rows = FeedRows(Feed(path))
    agency, places, calendars = _agency(rows.feed), Places(rows), _calendars(rows)
    table = rows.table("booking_rules.txt", "booking_rule_id", "booking_type")
    rules = rows.by_id(table, "booking_rule_id", lambda row: _rule(row, calendars))
    routes = rows.by_id(rows.table("routes.txt", "route_id"), "route_id", _route_name)
    trips = _trips(rows, places, calendars, rules)
    for problem in rows.problems[:_PROBLEMS_SHOWN]:
        log.warning("%s", problem)
    if (more := len(rows.problems) - _PROBLEMS_SHOWN) > 0:
        log.warning("%s has %s more such problems.", path, f"{more:,}")
    if not trips:
        advice = rows.problems[0] if rows.problems else "Pass a timetable as --gtfs."
        raise InputError(f"{path} has no trip that can be booked on demand. {advice}")
    routes = {trip.route: routes.get(trip.route, trip.route) for trip in trips}
    parts = places.zones, places.groups, places.stops, calendars, rules, routes
    return FlexFeed(agency, *parts, tuple(trips)).trimmed()


def _agency(feed: Feed) -> Agency:
    zone, table = read_zone(feed), feed.sheet("agency.txt", [])
    assert isinstance(zone, ZoneInfo)
    name, url, phone = (table.texts(f"agency_{each}")[0] for each in ("name", "url", "phone"))
    return Agency(name, url, zone.key, phone)


def _route_name(row: Row) -> str:
    return row.text("route_long_name") or row.text("route_short_name") or row.text("route_id")


def _calendars(rows: FeedRows) -> dict[str, ServiceDates]:
    def weekly(row: Row) -> ServiceDates:
        weekdays = frozenset(n for n, name in enumerate(WEEKDAYS) if choice(row, name, 1))
        first, last = day(row, "start_date"), day(row, "end_date")
        if last < first:
            raise CellError("end_date is before start_date")
        return ServiceDates(weekdays, first, last) if weekdays else ServiceDates()

    def add_exception(row: Row) -> None:
        name, on, kind = row.required("service_id"), day(row, "date"), row.count("exception_type")
        dates = calendars.get(name, ServiceDates())
        if kind == 1:
            calendars[name] = replace(dates, added=dates.added | {on})
        elif kind == 2:
            if name not in calendars and name not in with_days:
                raise CellError(f'service_id is "{name}", which has no days to remove one from')
            calendars[name] = replace(dates, removed=dates.removed | {on})
        else:
            raise CellError(f"exception_type is {kind}, and must be 1 or 2")

    calendars = rows.by_id(rows.table("calendar.txt", "service_id"), "service_id", weekly)
    table = rows.table("calendar_dates.txt", "service_id")
    with_days = set(
        table.only((table.column("exception_type") == "1").to_numpy()).texts("service_id")
    )
    rows.each(table, add_exception)
    return calendars


def _rule(row: Row, calendars: Mapping[str, ServiceDates]) -> BookingRule:
    """Only the limits that the standard allows for the rule's type count."""
    rule = BookingRule(
        choice(row, "booking_type", PRIOR_DAY),
        message=row.text("message"),
        phone=row.text("phone_number"),
        info_url=row.text("info_url"),
        booking_url=row.text("booking_url"),
    )
    opens = _deadline(row, "start", 0) if row.has("prior_notice_start_day") else None
    if rule.kind == SAME_DAY:
        rule = replace(rule, min_notice_s=60 * row.count("prior_notice_duration_min", 0))
        if not row.has("prior_notice_duration_max"):
            return replace(rule, opens=opens)
        return replace(rule, max_notice_s=60 * row.count("prior_notice_duration_max"))
    if rule.kind == PRIOR_DAY:
        if row.text("prior_notice_service_id"):
            counted_on = known(row, "prior_notice_service_id", calendars, _CALENDARS)
            rule = replace(rule, counted_on=counted_on)
        return replace(rule, opens=opens, closes=_deadline(row, "last", 86_399))
    return rule


def _deadline(row: Row, which: str, default_s: int) -> Deadline:
    days_before = choice(row, f"prior_notice_{which}_day", _MAX_DAYS_BEFORE)
    column = f"prior_notice_{which}_time"
    return Deadline(days_before, seconds(row, column) if row.text(column) else default_s)


def _trips(
    rows: FeedRows,
    places: Places,
    calendars: Mapping[str, ServiceDates],
    rules: Mapping[str, BookingRule],
) -> list[FlexTrip]:
    times = _of_flexible_trips(rows.feed.sheet("stop_times.txt", ["trip_id"]), places)
    table = rows.feed.sheet("trips.txt", ["route_id", "service_id", "trip_id"])
    table = table.only(table.column("trip_id").is_in(times.texts("trip_id")).to_numpy())
    listed = rows.by_id(
        table,
        "trip_id",
        lambda row: (row.required("route_id"), known(row, "service_id", calendars, _CALENDARS)),
    )
    calls: dict[str, dict[float, list[Call]]] = defaultdict(dict)

    def rule_in(row: Row, column: str) -> str:
        if (name := row.text(column)) and name not in rules:
            problem = f'{column} is "{name}", which is not in booking_rules.txt'
            rows.report(times, row, f"{problem}, so no notice is asked for")
            return ""
        return name

    def add_call(row: Row) -> None:
        trip, number = known(row, "trip_id", listed, "trips.txt"), row.number("stop_sequence", 0)
        if number in calls[trip]:
            raise CellError(f"the trip has two rows with stop_sequence {number:g}")
        named = rule_in(row, "pickup_booking_rule_id"), rule_in(row, "drop_off_booking_rule_id")
        calls[trip][number] = _calls(row, places.called_at(row), *named)

    rows.each(times, add_call)
    trips, row_counts = [], Counter(times.texts("trip_id"))
    for name, (route, calendar) in listed.items():
        in_order = [each for _, each in sorted(calls[name].items())]
        if row_counts[name] == 1:  # The standard asks for two rows, but one can mean only this.
            in_order *= 2
        own = [call for each in in_order for call in each]
        if len(own) > 1 and not all(call.is_timed for call in own):
            trips.append(FlexTrip(name, route, calendar, _with_times(own)))
    return trips


def _of_flexible_trips(times: FeedTable, places: Places) -> FeedTable:
    """Found a column at a time, since a city's feed has millions of other rows."""
    flexible = np.array(~times.column("stop_id").is_in(list(places.stops)))
    for name in times.names:
        if name.endswith("_window") or name in ("min_arrival_time", "max_departure_time"):
            flexible |= times.filled(name)
    wanted = times.only(flexible).texts("trip_id")
    return times.only(times.column("trip_id").is_in(wanted).to_numpy())


def _calls(row: Row, places: list[str], pickup_rule: str, drop_off_rule: str) -> list[Call]:
    has_window = any(map(row.text, _WINDOW))
    is_timed = not has_window and places[0].startswith("stop:")
    if is_timed:
        given_s = [seconds(row, column) for column in _TIMES if row.text(column)] or [_UNTIMED]
        start_s, end_s = given_s[0], given_s[-1]
    else:
        columns = _TIMES if not has_window and all(map(row.text, _TIMES)) else _WINDOW
        start_s, end_s = (seconds(row, column) for column in columns)
    if end_s < start_s:
        raise CellError("its times end before they start (write 02:00 next day as 26:00:00)")
    on, off = (choice(row, f"{end}_type", BY_DRIVER, SCHEDULED) for end in ("pickup", "drop_off"))
    calls = [Call(p, start_s, end_s, on, off, pickup_rule, drop_off_rule, is_timed) for p in places]
    if len(calls) == 1:
        return calls
    # All drop-offs come first, so that one row allows no ride between its own places.
    drop_offs = [replace(c, pickup_type=NOT_AVAILABLE) for c in calls if off != NOT_AVAILABLE]
    pickups = [replace(c, drop_off_type=NOT_AVAILABLE) for c in calls if on != NOT_AVAILABLE]
    return drop_offs + pickups


def _with_times(calls: list[Call]) -> tuple[Call, ...]:
    """A stop with no time takes that of the timed stop before it, or else the trip's first."""
    last_s = next(call.start_s for call in calls if call.start_s != _UNTIMED)
    timed = []
    for call in calls:
        timed.append(replace(call, start_s=last_s, end_s=last_s) if call.end_s < 0 else call)
        last_s = timed[-1].end_s if call.is_timed else last_s
    return tuple(timed)
