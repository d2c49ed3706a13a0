"""Times as users write them: seconds after midnight, `HH:MM[:SS]`, or with a date."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple, Self

from odt_stream.formats.tables import dates
from odt_stream.formats.tables.table import AmbiguousError, CellError, Row, Table
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.errors import InputError
from odt_stream.model.units import DAY_MS, to_ms

MAX_MS = 3660 * DAY_MS
_PLAIN_DIGITS = 8
"""Whole seconds up to this long are in range, and are the commonest kind of time."""
UNIX_FROM_S = 1e9
_STRAY_GAP = timedelta(days=30)
_NOT_SECONDS = re.compile(r"0\d[0-5]\d|0\d\.[0-5]\d|20\d\d(0[1-9]|1[0-2])[0-3]\d")


class ClockChangeError(CellError):
    """A local time that the clocks show twice, or never."""

    def __init__(self, problem: str, column: str, readings_ms: list[int]) -> None:
        super().__init__(problem)
        self.column, self.readings_ms = column, sorted(readings_ms)


def out_of_range(name: str, text: str) -> CellError:
    return CellError(f"{name} is {text}, which is not within ten years after the first midnight")


@dataclass(frozen=True)
class Calendar(ServiceDays):
    """Turns times into milliseconds after the first midnight, which dates are counted from."""

    day_first: bool | None = None
    """How to read 03/04/2026, if that is known."""

    @classmethod
    def starting_with(
        cls, times: Iterable[str], day_first: bool | None = None, zone: tzinfo | None = None
    ) -> Self:
        """The calendar whose first midnight is the one before the earliest of these dates.

        They may come as a `Counter`.
        """
        texts = {text: rows for text, rows in Counter(times).items() if len(text) >= 6}
        if day_first is None:
            day_first = date_order(texts)
        moments = []
        for text, rows in texts.items():
            with suppress(AmbiguousError):
                if moment := dates.parse_moment(text, day_first):
                    moments.append((moment, rows))
        if not moments:
            return cls(None, day_first)
        if zone is None:
            aware = [(moment, rows) for moment, rows in moments if moment.tzinfo]
            zone = _earliest(aware).tzinfo if aware else None
        first = _earliest([(m if m.tzinfo else m.replace(tzinfo=zone), n) for m, n in moments])
        first = first.astimezone(zone) if zone else first
        return cls(first.replace(hour=0, minute=0, second=0, microsecond=0), day_first)

    def read(self, row: Row, column: str) -> int | None:
        text = row.text(column)
        if text.isdecimal() and len(text) <= _PLAIN_DIGITS:
            return int(text) * 1000
        if not (text and row.has(column)):
            return None
        return self._checked(self.seconds_in(row, column), text, column)

    def parse(self, text: str, name: str) -> int:
        return self._checked(self._seconds(text, name), text, name)

    def seconds_in(self, row: Row, column: str) -> float:
        """A cell's time, however far before or after the first midnight it is."""
        text = row.required(column)
        seconds = None if ":" in text else row.as_number(text, column)
        if seconds is None or seconds >= UNIX_FROM_S:
            return self._seconds(text, column)
        return seconds

    def date_in(self, row: Row, column: str) -> date:
        if not row.has(column):
            raise CellError(f"{column} is empty")
        if day := dates.parse_date(row.text(column), self.day_first):
            return day
        raise CellError(f'{column} is "{row.text(column)}", which is not a date')

    def certain_ms(self, text: str, name: str) -> int:
        """A time however far from time 0, on the local clock. It is refused if that is in doubt."""
        moment = dates.parse_moment(text, self.day_first)
        if moment and self.midnight:
            return self._only_ms(moment, text, name)
        seconds = self._seconds(text, name)
        if ":" in text:
            return self.clock_ms(0, seconds, text, name)
        return to_ms(min(max(seconds, -UNIX_FROM_S), UNIX_FROM_S))

    def clock_ms(self, day: int, seconds: float, text: str, name: str) -> int:
        """Like `at`, but a time that the clocks repeat or skip is refused."""
        if not (self.midnight and self.zone_name) or abs(day) * DAY_MS > MAX_MS:
            return day * DAY_MS + to_ms(seconds)
        local = self.midnight.replace(tzinfo=None) + timedelta(day, milliseconds=to_ms(seconds))
        return self._only_ms(local, text, name)

    def _only_ms(self, moment: datetime, text: str, name: str) -> int:
        try:
            first_ms = self.time_ms(moment)
            if moment.tzinfo or not self.zone_name:
                return first_ms
            second_ms = self.time_ms(moment.replace(fold=1))
        except OverflowError:
            raise out_of_range(name, text) from None
        if first_ms == second_ms:
            return first_ms
        problem = f"which the clocks of {self.zone_name} skip that night (is it local time?)"
        if first_ms < second_ms:
            first, second = (f"{self.moment(ms):%z}" for ms in (first_ms, second_ms))
            problem = (
                f"which the clocks of {self.zone_name} show twice that night. "
                f"Add its offset, {first} or {second}"
            )
        raise ClockChangeError(f"{name} is {text}, {problem}", name, [first_ms, second_ms])

    def _checked(self, seconds: float, text: str, name: str) -> int:
        if not 0 <= seconds * 1000 <= MAX_MS:
            raise out_of_range(name, text)
        return to_ms(seconds)

    def _seconds(self, text: str, name: str) -> float:
        moment = dates.parse_moment(text, self.day_first)
        if moment is None:
            with suppress(ValueError):
                if math.isfinite(seconds := float(text)):
                    return seconds
            if (on_clock := dates.clock_seconds(text)) is not None:
                return on_clock
            raise CellError(f'{name} is "{text}", which is not seconds, HH:MM[:SS] or a date')
        if self.midnight is None:
            raise CellError(f"{name} has a date, but the demand's times have none")
        return self.time_ms(moment) / 1000


class Window(NamedTuple):
    start_ms: float = -math.inf
    end_ms: float = math.inf

    @classmethod
    def between(cls, start: str | None, end: str | None, calendar: Calendar) -> Self:
        def bound_ms(text: str, flag: str) -> int:
            if _NOT_SECONDS.fullmatch(text):
                raise CellError(f"{flag} {text} would be seconds. Write HH:MM or YYYY-MM-DD")
            calendar.parse(text, flag)  # It must be in range.
            return calendar.certain_ms(text, flag)

        try:
            window = cls(
                bound_ms(start, "--start") if start else -math.inf,
                bound_ms(end, "--end") if end else math.inf,
            )
        except CellError as error:
            raise InputError(f"{error}.") from None
        if window.end_ms <= window.start_ms:
            raise InputError(f"--end {end} is not after --start {start}.")
        return window

    def holds(self, time_ms: float) -> bool:
        return self.start_ms <= time_ms < self.end_ms

    def meets(self, from_ms: float, to_ms: float) -> bool:
        return self.start_ms <= to_ms and from_ms < self.end_ms


def refuse_serial_days(table: Table) -> None:
    """In the column `time`, a spreadsheet's raw dates would pass for seconds after midnight."""
    times = [row.text("time") for row in table]
    if dates.are_serial_days(times):
        raise InputError(
            f"{table.path}: times such as {max(times, key=len)} seem to be a spreadsheet's "
            "count of days. Format the column as dates, or, if it is seconds, round it to "
            "three decimals."
        )


def date_order(texts: Iterable[str]) -> bool | None:
    """Whether the day comes first, if some of these dates show it and none of them disagree."""
    shown = set(map(dates.shows_day_first, texts)) - {None}
    return shown.pop() if len(shown) == 1 else None


def _earliest(moments: Sequence[tuple[datetime, int]]) -> datetime:
    """Passes over strays from a wrong clock: up to 1% of dates, a month or more before the rest."""
    ordered, may_stray = sorted(moments), sum(rows for _, rows in moments) // 100
    earliest = ordered[0][0]
    for (moment, rows), (following, _) in pairwise(ordered):
        if (may_stray := may_stray - rows) < 0:
            break
        if following - moment > _STRAY_GAP:
            earliest = following
    return earliest
