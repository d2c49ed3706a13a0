"""Shifts as a roster gives them, and the duties that they come to on particular days."""

from dataclasses import dataclass
from datetime import date

EVERY_DAY = (0, 1, 2, 3, 4, 5, 6)


@dataclass(frozen=True, slots=True)
class Break:
    """The whole of it lies between the two times, and the vehicle is empty throughout."""

    earliest_ms: int
    latest_ms: int
    length_ms: int


@dataclass(frozen=True, slots=True)
class Duty:
    """One stretch of work. Without a place, it starts or ends wherever the vehicle is."""

    start_ms: int
    end_ms: int
    rest: Break | None = None
    start_place: str | None = None
    end_place: str | None = None


@dataclass(frozen=True, slots=True)
class Shift:
    """With `weekdays` or a `day`, its times are on that day's clock. If not, they are the run's."""

    times: Duty
    weekdays: tuple[int, ...] = ()
    """Monday is 0."""
    day: date | None = None
