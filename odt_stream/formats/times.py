"""Times as users write them: seconds after midnight, `HH:MM[:SS]` or ISO 8601."""

import math
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Self

from odt_stream.formats.table import CellError, Row
from odt_stream.model.units import DAY_MS, to_ms

MAX_MS = 3660 * DAY_MS
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True)
class Calendar:
    """Turns times into milliseconds after the first midnight, which dates are counted from."""

    midnight: datetime | None = None

    @classmethod
    def starting_with(cls, times: Iterable[str]) -> Self:
        """The calendar whose first midnight is the one before the earliest of these dates."""
        moments = (moment for text in times if (moment := _moment(text)))
        first = min(
            moments, key=lambda moment: moment.replace(tzinfo=moment.tzinfo or UTC), default=None
        )
        return cls(first and first.replace(hour=0, minute=0, second=0, microsecond=0))

    def read(self, row: Row, column: str) -> int | None:
        text = row.text(column)
        return self.parse(text, column) if text else None

    def parse(self, text: str, name: str) -> int:
        seconds = self._seconds(text, name)
        if not 0 <= seconds * 1000 <= MAX_MS:
            raise CellError(
                f"{name} is {text}, which is not within ten years after the first midnight"
            )
        return to_ms(seconds)

    def _seconds(self, text: str, name: str) -> float:
        with suppress(ValueError):
            if math.isfinite(seconds := float(text)):
                return seconds
        if clock := _CLOCK.fullmatch(text):
            return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)
        moment = _moment(text)
        if moment is None:
            raise CellError(f'{name} is "{text}", which is not seconds, HH:MM[:SS] or ISO 8601')
        if self.midnight is None:
            raise CellError(f"{name} has a date, but the demand's times have none")
        if moment.tzinfo is None or self.midnight.tzinfo is None:
            moment = moment.replace(tzinfo=self.midnight.tzinfo)
        return (moment - self.midnight) / timedelta(seconds=1)


def _moment(text: str) -> datetime | None:
    if _DATE.match(text):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return None
