"""The times of one row of demand, each on its own day."""

from contextlib import suppress
from dataclasses import dataclass

from odt_stream.formats.tables import dates
from odt_stream.formats.tables.table import CellError, Row
from odt_stream.formats.tables.times import (
    MAX_MS,
    UNIX_FROM_S,
    Calendar,
    ClockChangeError,
    Window,
    out_of_range,
)
from odt_stream.model.units import DAY_MS, to_ms

WANTED = ("time", "earliest_pickup", "arrive_by")
"""The columns that say when a ride is wanted."""
TIME_COLUMNS = (*WANTED, "latest_pickup", "latest_dropoff", "cancel_time")
_MINUTE_MS, _HOUR_MS = 60_000, 3_600_000


@dataclass(frozen=True)
class BookingTimes:
    """A clock time is on the row's `date`, or else at or after the row's `time`."""

    calendar: Calendar
    has_date: bool = False

    def read(self, row: Row) -> dict[str, int]:
        """The times that are given. Only `time` and `cancel_time` can be before time 0."""
        time_ms = self.made_ms(row)
        times = {"time": time_ms}
        for column in TIME_COLUMNS[1:]:
            if row.has(column):
                pickup_ms = None if column == "cancel_time" else times.get("earliest_pickup")
                times[column] = self._later_ms(row, column, time_ms, pickup_ms)
        is_ahead = times.get("earliest_pickup", times.get("arrive_by", -1)) >= 0
        for column, ms in times.items():
            may_be_early = is_ahead and column in ("time", "cancel_time")
            if ms > MAX_MS or (ms < 0 and not may_be_early):
                raise out_of_range(column, row.text(column))
        pickup_ms = times.get("earliest_pickup", time_ms)
        if self.has_date and pickup_ms < time_ms - _HOUR_MS and is_clock(row, "earliest_pickup"):
            raise CellError(
                "earliest_pickup is before time on the row's date. Give one of them a date of "
                "its own, or write 00:10 of the next day as 24:10"
            )
        return times

    def made_ms(self, row: Row) -> int:
        if not row.has("time"):
            raise CellError("time is empty")
        return self.cell_ms(row, "time")

    def wanted_ms(self, row: Row) -> int:
        """As `Booking.wanted_ms`, however far from time 0."""
        time_ms = self.made_ms(row)
        for column in WANTED[1:]:
            if row.has(column):
                return max(time_ms, self._later_ms(row, column, time_ms, None))
        return time_ms

    def may_be_in(self, row: Row, window: Window) -> bool:
        """A row whose times cannot be read stays, to be reported."""
        try:
            return window.holds(self.wanted_ms(row))
        except ClockChangeError as error:
            if error.column != "time" or not any(map(row.has, WANTED[1:])):
                return window.meets(*error.readings_ms)
            return error.readings_ms[0] < window.end_ms
        except CellError:
            with suppress(CellError):
                return self.made_ms(row) < window.end_ms
            return True

    def cell_ms(self, row: Row, column: str) -> int:
        """With no date, a clock time is on the first day."""
        text, calendar = row.text(column), self.calendar
        number = None if ":" in text else row.as_number(text, column)
        if number is not None and number < UNIX_FROM_S:
            seconds: float | None = min(max(number, -UNIX_FROM_S), UNIX_FROM_S)
            if not self.has_date:
                return to_ms(seconds or 0)
        elif (seconds := dates.clock_seconds(text)) is None:
            if self.has_date and dates.is_clock_with_zone(text):
                text = f"{calendar.date_in(row, 'date')} {text}"
            return calendar.certain_ms(text, column)
        assert seconds is not None
        return calendar.clock_ms(self._day(row) if self.has_date else 0, seconds, text, column)

    def on_a_later_day(self, row: Row, times: dict[str, int]) -> str | None:
        """The column, if any, whose clock time was taken to be on the day after `time`."""
        if self.has_date or len(times) == 1 or times["time"] < 0:
            return None
        day = self.calendar.day_of(times["time"])
        for column, ms in times.items():
            if self.calendar.day_of(ms) > day and 0 <= _clock_s(row, column) * 1000 < DAY_MS:
                return column
        return None

    def _day(self, row: Row) -> int:
        day, first = self.calendar.date_in(row, "date"), self.calendar.date_of(0)
        return (day - (first or day)).days

    def _later_ms(self, row: Row, column: str, time_ms: int, pickup_ms: int | None) -> int:
        seconds = -1 if self.has_date else _clock_s(row, column)
        if seconds < 0 or abs(time_ms) > MAX_MS:
            return self.cell_ms(row, column)
        calendar, clock_ms = self.calendar, to_ms(seconds)
        day = calendar.day_of(time_ms)
        day = max(day - clock_ms // DAY_MS, min(day, 0))  # 25:00 and 26:00 count from one midnight.
        if pickup_ms is not None and abs(pickup_ms) <= MAX_MS:
            day = max(day, calendar.day_of(pickup_ms) - clock_ms // DAY_MS)
        # A ride for 08:00 that was booked at 08:00:20 is not for the next day.
        if calendar.at(day, clock_ms) <= time_ms - _MINUTE_MS:
            day += 1
        return max(calendar.clock_ms(day, seconds, row.text(column), column), time_ms)


def is_clock(row: Row, column: str) -> bool:
    """Whether the cell is a time of day, with no date."""
    return _clock_s(row, column) >= 0


def _clock_s(row: Row, column: str) -> float:
    text = row.text(column)
    seconds = dates.clock_seconds(text)
    if seconds is None or (":" not in text and row.as_number(text, column) is not None):
        return -1
    return seconds
