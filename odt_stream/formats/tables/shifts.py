"""The table of shifts, and the same columns in a fleet table. Any bad row refuses the file."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from itertools import islice, pairwise, takewhile
from pathlib import Path

from odt_stream.formats.tables import dates
from odt_stream.formats.tables.places import find_node
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.time_numbers import settle_time_numbers
from odt_stream.formats.tables.times import Calendar
from odt_stream.formats.tables.unread_columns import name_unread_columns
from odt_stream.formats.tables.weekdays import parse_weekdays
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.errors import InputError
from odt_stream.model.roster import occurrences
from odt_stream.model.shifts import EVERY_DAY, Break, Duty, Shift
from odt_stream.model.units import DAY_MS, NEVER, to_ms
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router

BREAK_TIMES = ("break_earliest", "break_latest", "break_start", "break_end")
SHIFT_COLUMNS = ("days", "date", *BREAK_TIMES, "break_s", "start_place", "end_place")
_LAST_MINUTE_MS = DAY_MS - 60_000
_A_MONDAY = datetime(2024, 1, 1)

log = logging.getLogger(__name__)


class ShiftReader:
    """`is_dated` says whether the run will have dates. A deployment's come with its clock."""

    def __init__(self, table: Table, router: Router, calendar: Calendar, is_dated: bool) -> None:
        self._table, self._router, self._is_dated = table, router, is_dated
        if calendar.day_first is None:
            cells = (row.text(column) for row in table for column in table.columns)
            calendar = replace(calendar, day_first=Calendar.starting_with(cells).day_first)
        self._calendar = calendar

    def read(self, row: Row, start: str, end: str) -> Shift:
        """From the two named columns, either of which may be empty for midnight."""
        weekdays, day = self._days(row, start, end)
        if weekdays or day:
            start_ms = self._clock_ms(row, start, day) or 0
            end_ms = self._clock_ms(row, end, day, after_ms=start_ms + 1) or DAY_MS
            # People end a day at 23:59, and do not mean that riders must get out for a minute.
            end_ms = DAY_MS if _LAST_MINUTE_MS <= end_ms < DAY_MS else end_ms
            window = [self._clock_ms(row, name, day, start_ms) for name in BREAK_TIMES]
        else:
            start_ms = self._calendar.read(row, start) or 0
            end_ms = self._calendar.read(row, end) or NEVER
            window = [self._calendar.read(row, name) for name in BREAK_TIMES]
        if end_ms <= start_ms:
            raise CellError(f"{end} is not after {start}")
        if weekdays and end_ms - start_ms > DAY_MS:
            raise CellError("a shift that repeats can last at most 24 hours")
        if not self._is_dated and (day or weekdays not in ((), EVERY_DAY)):
            raise CellError("the shift is for certain days, but the demand's times have no dates")
        places = (self._place(row, name) for name in ("start_place", "end_place"))
        rest = _break(row, window, start_ms, end_ms)
        return Shift(Duty(start_ms, end_ms, rest, *places), weekdays, day)

    def check(self, vehicle: Vehicle, rows: Sequence[Row]) -> None:
        """Its shifts, which are from these rows, must leave time to drive between their places."""
        days = ServiceDays(self._calendar.midnight and self._calendar.midnight.replace(tzinfo=None))
        days = days if days.midnight else ServiceDays(_A_MONDAY)
        once = [next(occurrences(s, days, 0)) for s in vehicle.shifts if not s.weekdays]
        # Any clash shows in one week of repeats, or within a day of a shift that comes once.
        spans = [(0, 8 * DAY_MS), *((duty.start_ms, duty.end_ms + DAY_MS) for duty in once)]
        laid_out = {
            (duty.start_ms, number): duty
            for number, shift in enumerate(vehicle.shifts)
            for from_ms, until_ms in (spans if shift.weekdays else [(0, NEVER)])
            for duty in takewhile(
                lambda duty, until_ms=until_ms: duty.start_ms <= until_ms,  # type: ignore[misc]
                islice(occurrences(shift, days, from_ms), 400),
            )
        }
        ordered = [(rows[number], duty) for (_, number), duty in sorted(laid_out.items())]
        place: str | None = vehicle.start
        for row, duty in ordered:
            end_place, rest_ms = (
                duty.end_place or vehicle.end,
                duty.rest.length_ms if duty.rest else 0,
            )
            drive_ms = self._drive_ms(row, duty.start_place or place, end_place)
            if drive_ms + rest_ms > duty.end_ms - duty.start_ms:
                raise self._table.error(row, "the shift is too short to drive from start to end")
            place = end_place
        for (before, last), (row, duty) in pairwise(ordered):
            if duty.start_ms < last.end_ms:
                problem = f'"{vehicle.id}" is then still on its shift of row {before.line}'
                raise self._table.error(row, problem)
            drive_ms = self._drive_ms(row, last.end_place or vehicle.end, duty.start_place)
            if last.end_ms + drive_ms > duty.start_ms:
                problem = f"start_place cannot be reached in time after row {before.line}"
                raise self._table.error(row, problem)

    def _days(self, row: Row, start: str, end: str) -> tuple[tuple[int, ...], date | None]:
        """Both are empty if it comes once in the run's own time, as when it is given in seconds."""
        first = row.text(start) if row.has(start) else ""
        moment = dates.parse_moment(first, self._calendar.day_first)
        for column in filter(row.has, ("date", "days")):
            if weekdays := parse_weekdays(row.text(column)):
                if moment:
                    raise CellError(f"{start} has a date, and so {column} must be empty")
                return weekdays, None
            if not (on := dates.parse_date(row.text(column), self._calendar.day_first)):
                raise CellError(
                    f'{column} is "{row.text(column)}", and must be a date or days such as mon-fri'
                )
            return (), on
        if moment:
            return (), None if moment.tzinfo else moment.date()
        start_s, end_s = _clock_seconds(first or "0:00"), _clock_seconds(row.text(end))
        is_daily = (
            start_s is not None and end_s is not None and max(start_s, end_s - start_s) <= 86_400
        )
        return EVERY_DAY if is_daily and start_s != 86_400 else (), None

    def _clock_ms(self, row: Row, column: str, day: date | None, after_ms: int = 0) -> int | None:
        """On the clock of the shift's first day. One before `after_ms` is the next day's."""
        if not row.has(column):
            return None
        text = row.text(column)
        if (clock_s := _clock_seconds(text)) is not None:
            return to_ms(clock_s) + (DAY_MS if to_ms(clock_s) < after_ms else 0)
        moment = dates.parse_moment(text, self._calendar.day_first)
        if moment and day and not moment.tzinfo:
            return (moment - datetime.combine(day, time())) // timedelta(milliseconds=1)
        raise CellError(f'{column} is "{text}", and must be a clock time such as 07:30')

    def _place(self, row: Row, column: str) -> str | None:
        return (
            find_node(self._router.streets, row.text(column), column) if row.has(column) else None
        )

    def _drive_ms(self, row: Row, start: str | None, end: str | None) -> int:
        if start is None or end is None:
            return 0
        index = self._router.streets.index
        if (way := self._router.direct(index[start], index[end])) is None:
            raise self._table.error(row, f'no street leads from "{start}" to "{end}"')
        return way[0]


def read_shifts(
    path: Path, fleet: Sequence[Vehicle], router: Router, calendar: Calendar, is_dated: bool
) -> list[Vehicle]:
    """The fleet with these shifts, in place of any that their vehicles had."""
    table, ids = Table(path, ("vehicle", "start", "end")), {vehicle.id for vehicle in fleet}
    table.needed = "vehicle", "start", "end"
    settle_time_numbers(table, ("start", "end", *BREAK_TIMES), expect_clock=True)
    name_unread_columns(table, ("start", "end", *SHIFT_COLUMNS))
    reader = ShiftReader(table, router, calendar, is_dated)
    found: dict[str, list[tuple[Shift, Row]]] = defaultdict(list)

    def read(row: Row) -> None:
        if (name := row.required("vehicle")) not in ids:
            raise CellError(f'the fleet has no vehicle "{name}"')
        row.required("start"), row.required("end")
        found[name].append((reader.read(row, "start", "end"), row))

    if not table.read(read):
        raise InputError(f"{path} has no shifts.")
    rostered = []
    for vehicle in fleet:
        if vehicle.id in found:
            shifts, rows = zip(*found[vehicle.id], strict=True)
            vehicle = replace(vehicle, shifts=shifts, shift_start_ms=None, shift_end_ms=None)
            reader.check(vehicle, rows)
        rostered.append(vehicle)
    _name_those_without(path, (vehicle for vehicle in rostered if vehicle.id not in found))
    return rostered


def _name_those_without(path: Path, vehicles: Iterable[Vehicle]) -> None:
    never_off = [
        f'"{v.id}"' for v in vehicles if not (v.shifts or v.shift_start_ms or v.shift_end_ms)
    ]
    if never_off:
        more = f" and {len(never_off) - 3:,} more" if len(never_off) > 3 else ""
        named = ", ".join(never_off[:3]) + more
        log.warning("%s has no shift for %s. Such a vehicle is always on duty.", path, named)


def _clock_seconds(text: str) -> float | None:
    """A bare number is seconds, even if it has a decimal point."""
    return None if text.replace(".", "", 1).isdecimal() else dates.clock_seconds(text)


def _break(row: Row, times_ms: Sequence[int | None], start_ms: int, end_ms: int) -> Break | None:
    """With no `break_s` it fills its window, and with no window it may be at any time."""
    earliest_ms = next((ms for ms in times_ms[0::2] if ms is not None), None)
    latest_ms = next((ms for ms in times_ms[1::2] if ms is not None), None)
    length_s = row.optional_number("break_s", 0, 86_400)
    if length_s is None and earliest_ms is None and latest_ms is None:
        return None
    if length_s is None and not (row.has("break_start") and row.has("break_end")):
        raise CellError("the break has no length. Give break_s, or break_start and break_end")
    if length_s is not None and row.has("break_start") and latest_ms is None:
        latest_ms = (earliest_ms or 0) + to_ms(length_s)
    earliest_ms = start_ms if earliest_ms is None else earliest_ms
    latest_ms = end_ms if latest_ms is None else latest_ms
    if not start_ms <= earliest_ms <= latest_ms <= end_ms:
        raise CellError("the break must begin before it ends, and lie within the shift")
    length_ms = latest_ms - earliest_ms if length_s is None else to_ms(length_s)
    if length_ms > latest_ms - earliest_ms:
        raise CellError("break_s is longer than the time from break_earliest to break_latest")
    if length_s and length_s <= 60 and latest_ms - earliest_ms > 10 * length_ms:
        raise CellError(f"break_s is {length_s:g}, which looks like minutes. Give it in seconds")
    return Break(earliest_ms, latest_ms, length_ms) if length_ms else None
