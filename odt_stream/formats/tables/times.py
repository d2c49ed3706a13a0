"""Times as users write them: seconds after midnight, `HH:MM[:SS]`, or with a date."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo
from typing import NamedTuple, Self

from odt_stream.formats.tables import dates
from odt_stream.formats.tables.table import AmbiguousError, CellError, Row, Table
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.errors import InputError
from odt_stream.model.units import DAY_MS, to_ms

MAX_MS = 3660 * DAY_MS
_PLAIN_DIGITS = 8
"""Whole seconds up to this long are in range, and are the commonest kind of time."""
_UNIX_FROM_S = 1e9
_STRAY_GAP = timedelta(days=30)


@dataclass(frozen=True)
class Calendar(ServiceDays):
    """Turns times into milliseconds after the first midnight, which dates are counted from."""

    day_first: bool | None = None
    """How to read 03/04/2026, if that is known."""

    @classmethod
    def starting_with(
        cls, times: Iterable[str], day_first: bool | None = None, zone: tzinfo | None = None
    ) -> Self:
        """The calendar whose first midnight is the one before the earliest of these dates."""
        texts = [text for text in times if len(text) >= 6]
        if day_first is None:
            day_first = date_order(texts)
        moments = []
        for text in texts:
            with suppress(AmbiguousError):
                if moment := dates.parse_moment(text, day_first):
                    moments.append(moment)
        if not moments:
            return cls(None, day_first)
        if zone is None:
            aware = [moment for moment in moments if moment.tzinfo]
            zone = _earliest(aware).tzinfo if aware else None
        first = _earliest([m if m.tzinfo else m.replace(tzinfo=zone) for m in moments])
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
        if seconds is None or seconds >= _UNIX_FROM_S:
            return self._seconds(text, column)
        return seconds

    def _checked(self, seconds: float, text: str, name: str) -> int:
        if not 0 <= seconds * 1000 <= MAX_MS:
            raise CellError(
                f"{name} is {text}, which is not within ten years after the first midnight"
            )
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
        try:
            window = cls(
                calendar.parse(start, "--start") if start else -math.inf,
                calendar.parse(end, "--end") if end else math.inf,
            )
        except CellError as error:
            raise InputError(f"{error}.") from None
        if window.end_ms <= window.start_ms:
            raise InputError(f"--end {end} is not after --start {start}.")
        return window

    def holds(self, time_ms: float) -> bool:
        return self.start_ms <= time_ms < self.end_ms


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


def _earliest(moments: Sequence[datetime]) -> datetime:
    """Passes over strays from a wrong clock: up to 1% of dates, a month or more before the rest."""
    ordered = sorted(moments)
    for strays in range(len(ordered) // 100, 0, -1):
        if ordered[strays] - ordered[strays - 1] > _STRAY_GAP:
            return ordered[strays]
    return ordered[0]
