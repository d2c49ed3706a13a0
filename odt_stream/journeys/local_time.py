"""Unix time as travellers read and write it."""

import re
from contextlib import suppress
from datetime import date, datetime, time, timedelta, tzinfo

from odt_stream.model.errors import InputError

_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")
_SECONDS = re.compile(r"\d{1,6}(\.\d+)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def moment_or_now(text: str | None, zone: tzinfo, day: date | None) -> int:
    """The time of day and the day are each the present one, if left out."""
    now = datetime.now(zone)
    return parse_moment(text or f"{now:%H:%M:%S}", zone, day or now.date())


def parse_moment(text: str, zone: tzinfo, day: date) -> int:
    """ISO 8601, or else a time on the clocks of `day` as `HH:MM[:SS]` or seconds."""
    text, moment = text.strip(), None
    with suppress(ValueError, OverflowError):
        midnight = datetime.combine(day, time())
        if clock := _CLOCK.fullmatch(text):
            hours, minutes, seconds = (int(part or 0) for part in clock.groups())
            moment = midnight + timedelta(hours=hours, minutes=minutes, seconds=seconds)
        elif _SECONDS.fullmatch(text):
            moment = midnight + timedelta(seconds=float(text))
        elif _DATE.match(text):
            moment = datetime.fromisoformat(text)
    if moment is None or not 1971 <= moment.year < 3000:
        raise InputError(f'The time "{text}" is not like 2024-10-15T08:30, 08:30 or 30600.')
    return round(1000 * moment.replace(tzinfo=moment.tzinfo or zone).timestamp())


def local(time_ms: int, zone: tzinfo) -> datetime:
    return datetime.fromtimestamp(time_ms // 1000, zone)


def hh_mm(time_ms: int, zone: tzinfo) -> str:
    return f"{local(time_ms, zone):%H:%M}"


def midnight_ms(day: date, zone: tzinfo) -> int:
    return 1000 * int(datetime.combine(day, time(), zone).timestamp())
