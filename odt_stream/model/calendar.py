"""Local dates and clock times as the run's milliseconds, and back, across changes of the clocks."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from typing import Self
from zoneinfo import ZoneInfo

from odt_stream.model.units import DAY_MS, clock_text

_MS = timedelta(milliseconds=1)


@dataclass(frozen=True)
class ServiceDays:
    """The days of a run, numbered from 0. With no time zone, each of them has 24 hours."""

    midnight: datetime | None = None
    """The run's time 0, if it has dates."""

    @classmethod
    def in_zone(cls, midnight: datetime | None, zone: str | None) -> Self:
        """From a midnight that was stored or sent, which leaves only an offset of its zone."""
        if midnight and midnight.tzinfo and zone:
            return cls(midnight.astimezone(ZoneInfo(zone)))
        return cls(midnight)

    @property
    def zone_name(self) -> str | None:
        return getattr(self.midnight and self.midnight.tzinfo, "key", None)

    def at(self, day: int, clock_ms: int = 0) -> int:
        """When the clock of a day shows this, which may be 24 hours or more.

        A time that the clocks repeat is its first, and one that they skip is read on the old clock.
        """
        if self.midnight is None:
            return day * DAY_MS + clock_ms
        return self.time_ms(self.midnight + timedelta(days=day, milliseconds=clock_ms))

    def time_ms(self, moment: datetime) -> int:
        """A moment with no zone is local. With no zone in the run, its clock time is taken."""
        assert self.midnight
        zone = self.midnight.tzinfo
        if zone is None:
            return round((moment.replace(tzinfo=None) - self.midnight) / _MS)
        # Within one zone Python subtracts clock readings, which is wrong when the clocks change.
        moment = moment if moment.tzinfo else moment.replace(tzinfo=zone)
        return round((moment - self.midnight.astimezone(UTC)) / _MS)

    def moment(self, time_ms: int) -> datetime:
        assert self.midnight
        if self.midnight.tzinfo is None:
            return self.midnight + time_ms * _MS
        return (self.midnight.astimezone(UTC) + time_ms * _MS).astimezone(self.midnight.tzinfo)

    def day_and_clock(self, time_ms: int) -> tuple[int, int]:
        """The day of a time, and what the clock shows then."""
        if self.midnight is None or self.midnight.tzinfo is None:
            return divmod(time_ms, DAY_MS)
        return divmod((self.moment(time_ms) - self.midnight) // _MS, DAY_MS)

    def day_of(self, time_ms: int) -> int:
        return self.day_and_clock(time_ms)[0]

    def date_of(self, day: int) -> date | None:
        return self.midnight and self.midnight.date() + timedelta(days=day)

    def day_text(self, day: int) -> str:
        """`Mon 16 Mar 2026`, or `day 1` if the run has no dates."""
        on = self.date_of(day)
        return f"{on:%a} {on.day} {on:%b %Y}" if on else f"day {day + 1}"

    def text(self, time_ms: int) -> str:
        """`09:00:00 on Mon 16 Mar 2026`. On the first day of a run with no dates, `09:00:00`."""
        day, clock_ms = self.day_and_clock(time_ms if self.midnight else max(time_ms, 0))
        on = f" on {self.day_text(day)}" if self.midnight or day else ""
        return clock_text(clock_ms) + on
