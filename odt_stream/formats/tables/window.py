"""The part of the demand that `--start` and `--end` keep."""

import math
from typing import NamedTuple, Self

from odt_stream.formats.tables.table import CellError
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError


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
