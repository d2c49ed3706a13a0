"""What can be known of a demand table without the streets: its columns, calendar and window."""

import logging
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Protocol

from odt_stream.formats.tables import dates
from odt_stream.formats.tables.booking_times import TIME_COLUMNS, BookingTimes
from odt_stream.formats.tables.demand_layouts import apply_layout
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.time_numbers import settle_counted
from odt_stream.formats.tables.times import UNIX_FROM_S, Calendar, Window, date_order
from odt_stream.model.errors import InputError
from odt_stream.model.request import Booking, Direction
from odt_stream.network.roads.streets import Streets

if TYPE_CHECKING:
    from odt_stream.formats.tables.time_index import TimeIndex

INDEX_FROM_ROWS = 50_000
"""A shorter table is read in less time than Polars takes to load."""

_Cells = dict[str, Counter[tuple[str, str]]]
"""For each column of times, how many rows have each date and time."""

log = logging.getLogger(__name__)


class Hub(Protocol):
    """A station or airport to and from which a service arranges rides."""

    setting: ClassVar[str]
    """The setting that names it."""

    @property
    def node(self) -> str: ...

    def direction_of(self, row: Row, streets: Streets) -> Direction | None:
        """Which way a row of demand goes, if it is such a ride."""

    def as_party(self, booking: Booking, streets: Streets) -> Booking:
        """Mark a booking that was read with no hub in mind, if it is such a ride."""


@dataclass(frozen=True)
class Reading:
    """What the user says about a demand table, beyond what it shows itself."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The table's name for some of our columns."""
    start: str | None = None
    end: str | None = None
    day_first: bool | None = None
    timezone: tzinfo | None = None
    zones: Path | None = None
    seed: int = 0
    hub: Hub | None = None
    time_format: str | None = None
    """What times that are bare numbers are: `seconds`, `clock` or `days`."""


class DemandTable:
    """Making one refuses a bad header or window, so it is done before the network is built."""

    def __init__(self, path: Path, reading: Reading, may_have_hub: bool = False) -> None:
        self.table, self.reading = Table(path), reading
        self.layout = apply_layout(self.table, reading.columns, may_have_hub or bool(reading.hub))
        columns = [column for column in TIME_COLUMNS if self.table.has(column)]
        self._index = self._time_index(columns)
        cells = self._index.cells() if self._index else self._count(columns)
        has_date = self._has_dates(_days(cells))
        texts = {column: _without_dates(counts) for column, counts in cells.items()}
        for column in columns if has_date else ():
            if any(map(dates.NO_DATE.match, texts[column])):
                self.table.respell(column, lambda text: dates.NO_DATE.sub("", text))
        settle_counted(self.table, texts, has_date, reading.time_format, has_flag=True)
        has_date = has_date and not self._counts_on_past_midnight(texts["time"])
        self.times = BookingTimes(self._calendar(cells, has_date), has_date)
        start, end = (text and self._as_in_file(text) for text in (reading.start, reading.end))
        self.window = Window.between(start, end, self.times.calendar)

    def rows(self) -> Iterator[tuple[int, Row]]:
        """Those of the window, each with its number among all rows."""
        if self.window == Window():
            return enumerate(self.table, 1)
        index, times, window = self._index, self.times, self.window
        near = index.rows_near(window, times) if index else enumerate(self.table, 1)
        return ((number, row) for number, row in near if times.may_be_in(row, window))

    def no_requests(self) -> InputError:
        first = last = None
        for row in self.table:
            with suppress(CellError):
                wanted_ms = self.times.wanted_ms(row)
                column = next(filter(row.has, ("earliest_pickup", "arrive_by", "time")))
                day = row.text("date") if self.times.has_date else ""
                when = wanted_ms, f"{day} {row.text(column)}".strip()
                first, last = min(first or when, when), max(last or when, when)
        span = ""
        if first and last:
            span = f" between --start and --end. Its times run from {first[1]} to {last[1]}"
        return InputError(f"{self.table.path} has no requests{span}.")

    def _as_in_file(self, bound: str) -> str:
        """Where the file's 1000 is 10:00, so is that of `--end`."""
        spelled = self.table.spelled("time", bound)
        return bound if dates.clock_seconds(spelled) is None else spelled

    def _time_index(self, columns: list[str]) -> "TimeIndex | None":
        is_cut = self.reading.start or self.reading.end
        if not is_cut or self.table.sheet.rows < INDEX_FROM_ROWS:
            return None
        from odt_stream.formats.tables.time_index import TimeIndex

        return TimeIndex.of(self.table, columns)

    def _count(self, columns: list[str]) -> _Cells:
        cells: _Cells = {column: Counter() for column in columns}
        days: dict[str, str] = {}
        for row in self.table:
            day = row.text("date")
            day = days.setdefault(day, day)  # One copy of each is kept.
            for column, counts in cells.items():
                counts[day, row.text(column)] += 1
        return cells

    def _has_dates(self, days: set[str]) -> bool:
        if any(dates.parse_date(day, order) for day in days for order in (True, False)):
            return True
        if example := max(days, default=""):
            log.warning(
                '%s: the column "date" is not read, since it has no dates, only such as "%s".',
                *(self.table.path, example),
            )
        return False

    def _counts_on_past_midnight(self, times: Mapping[str, int]) -> bool:
        """Seconds that run on through the days need no date, which would count the days twice."""
        for text in times:
            if ":" not in (text := self.table.spelled("time", text)):
                with suppress(ValueError):
                    if 86_400 <= float(text) < UNIX_FROM_S:
                        log.warning(
                            '%s: the column "date" is not read, since time counts seconds past '
                            "the first day.",
                            self.table.path,
                        )
                        return True
        return False

    def _calendar(self, cells: _Cells, has_date: bool) -> Calendar:
        """The first midnight is that of `--start` if it has a date, else that of the first row."""
        reading, days = self.reading, _days(cells) if has_date else set()
        if has_date:
            self._refuse_ranges(cells)
        day_first = reading.day_first
        if day_first is None:
            day_first = date_order({text for _, text in cells["time"]} | days)
        if day_first is None:
            day_first = date_order(text for each in cells.values() for _, text in each)
        if day_first is None and self.layout == "chicago":
            day_first = False
        known_days = {}
        for day in days:
            with suppress(CellError):
                known_days[day] = str(dates.parse_date(day, day_first) or "")
        moments: Counter[str] = Counter()
        for (day, text), rows in cells["time"].items():
            text = self.table.spelled("time", text)
            if has_date and dates.is_clock_with_zone(text):
                text = f"{known_days.get(day)} {text}"
            elif has_date and not dates.may_have_date(text):
                text = known_days.get(day, "")
            moments[text] += rows
        calendar = Calendar.starting_with(moments, day_first, reading.timezone)
        if calendar.midnight and reading.start:
            zone = calendar.midnight.tzinfo
            if chosen := Calendar.starting_with([reading.start], day_first, zone).midnight:
                return Calendar(chosen, day_first)
        if has_date and not calendar.midnight:
            self._refuse_ambiguous_dates(calendar)
        return calendar

    def _refuse_ranges(self, cells: _Cells) -> None:
        """08:00-08:30 would pass for a time with an offset."""
        for column, counts in cells.items():
            if example := dates.range_among(text for _, text in counts):
                raise InputError(
                    f"{self.table.path}: {column} has ranges such as {example}. "
                    "Give each end a column, such as earliest_pickup and latest_pickup."
                )

    def _refuse_ambiguous_dates(self, calendar: Calendar) -> None:
        self.table.read(lambda row: dates.parse_date(row.text("date"), calendar.day_first))


def _days(cells: _Cells) -> set[str]:
    return {day for day, _ in cells["time"]}


def _without_dates(counts: Counter[tuple[str, str]]) -> Counter[str]:
    texts: Counter[str] = Counter()
    for (_, text), rows in counts.items():
        texts[text] += rows
    return texts
