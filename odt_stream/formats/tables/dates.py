"""The usual spellings of a date with its time of day."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from odt_stream.formats.tables.table import AmbiguousError

_MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
# Only abbreviations with one meaning. CST and IST, for example, each have three.
_ZONE_HOURS = {
    "z": 0,
    "utc": 0,
    "gmt": 0,
    "wet": 0,
    "west": 1,
    "cet": 1,
    "cest": 2,
    "eet": 2,
    "eest": 3,
    "est": -5,
    "edt": -4,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "jst": 9,
}
_ISO = re.compile(r"\d{4}-\d\d-\d\d|\d{8}T\d")
_CLOCK = (
    r"(\d{1,3})(?:[:h.]([0-5]\d)(?:[:.]([0-5]\d(?:[.,]\d+)?))?|(?=\s*[ap]))\s*(?:([ap])\.?m\.?)?"
)
_TIME_OF_DAY = re.compile(_CLOCK, re.IGNORECASE)
_MOMENT = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+)?"
    r"(?P<a>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?(?P<mark>[-/. ])\s*"
    r"(?P<b>\d{1,2}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]\s*(?P<c>\d{4}|\d{1,2})"
    rf"(?:(?:t|,?\s+(?:at\s+)?)(?P<clock>{_CLOCK})\s*(?P<zone>[-+a-z\[].*)?)?",
    re.IGNORECASE,
)
_OFFSET = re.compile(r"(?:utc|gmt)?\s*([-+])(\d\d?):?([0-5]\d)?(?:\s*[\[(a-z].*)?", re.IGNORECASE)
_RANGE = re.compile(r"(\d\d?:\d\d)\s*-(\d\d?:\d\d)")
_SERIAL = re.compile(r"[45]\d{4}([.,]\d+)?")
_UNIX = re.compile(r"[1-3]\d{9}(\.\d+|\d{3})?")
_COMPACT = re.compile(r"((?:19|20)\d{6})[ _-]?(\d{4}|\d{6})")
_CLOCK_WITH_ZONE = re.compile(r"\d\d?:\d\d(:[\d.]+)?\s*([-+][\d:]+|z|[a-z]{3,4})", re.IGNORECASE)
SERIAL_DAY_ZERO = datetime(1899, 12, 30)
"""What spreadsheets count days from."""
NO_DATE = re.compile(r"^(1899-12-3[01]|1900-01-01|12/30/1899|30[/.]12[/.]1899)[ T]")
"""What Access, R and pandas put before a time of day."""


def clock_seconds(text: str) -> float | None:
    """`8:05`, `26:00:30` or `8:05 PM` as seconds after midnight."""
    clock = _TIME_OF_DAY.fullmatch(text)
    if not clock:
        return None
    hours = int(clock[1])
    if clock[4]:
        if hours > 12:
            return None
        hours = hours % 12 + 12 * (clock[4] in "pP")
    return hours * 3600 + int(clock[2] or 0) * 60 + float((clock[3] or "0").replace(",", "."))


def parse_moment(text: str, day_first: bool | None) -> datetime | None:
    """None if the text is no date. Without `day_first`, one that reads both ways is an error."""
    if len(text) < 6:
        return None
    with suppress(ValueError):
        if _ISO.match(text):
            return datetime.fromisoformat(text)
        if compact := _COMPACT.fullmatch(text):
            return datetime.fromisoformat(f"{compact[1]}T{compact[2]}")
    if _UNIX.fullmatch(text):
        in_ms = len(text) == 13 and text.isdigit()
        return datetime.fromtimestamp(float(text) / (1000 if in_ms else 1), UTC)
    parts = _MOMENT.fullmatch(text)
    seconds = parts and clock_seconds(parts["clock"] or "0:00")
    # 08.05.30 is a time of day.
    if parts is None or seconds is None or _TIME_OF_DAY.fullmatch(text):
        return None
    try:
        midnight = datetime(*_date(parts, day_first), tzinfo=_zone(parts["zone"]))
        return midnight + timedelta(seconds=seconds)
    except AmbiguousError:
        raise
    except (ValueError, LookupError, OverflowError, OSError):
        return None


@lru_cache(maxsize=4096)
def parse_date(text: str, day_first: bool | None) -> date | None:
    """A cell that is known to be a date, so it may also be `20260314` or a count of days."""
    digits = text.removesuffix(".0")
    if digits.isascii() and digits.isdigit() and len(digits) in (5, 8):
        if _SERIAL.fullmatch(digits):
            return SERIAL_DAY_ZERO.date() + timedelta(int(digits))
        text = f"{digits}0000"
    moment = parse_moment(text, day_first)
    return moment.date() if moment else None


def is_clock_with_zone(text: str) -> bool:
    """Such as `08:05+01:00`."""
    return _CLOCK_WITH_ZONE.fullmatch(text) is not None


def may_have_date(text: str) -> bool:
    """False for a time of day, and for seconds."""
    if text.replace(",", "", 1).isdigit():
        text = text.replace(",", ".")
    return len(text.partition(".")[0] if text.count(".") == 1 else text) >= 6 and not (
        _TIME_OF_DAY.fullmatch(text)
    )


def shows_day_first(text: str) -> bool | None:
    """Which comes first, if this date can be read in only one way."""
    parts = None if len(text) < 6 or _ISO.match(text) else _MOMENT.fullmatch(text)
    if parts and len(parts["a"]) <= 2 and parts["b"].isdigit():
        a, b = int(parts["a"]), int(parts["b"])
        if min(a, b) <= 12 < max(a, b) <= 31:
            return a > b
    return None


def range_among(texts: Iterable[str]) -> str | None:
    """An example, if these are from-to times: most end after they start, as few offsets do."""
    found = [parts for parts in map(_RANGE.fullmatch, texts) if parts]
    rising = [parts[0] for parts in found if parts[1].zfill(5) < parts[2].zfill(5)]
    return min(rising) if len(rising) > len(found) / 2 else None


def are_serial_days(texts: Sequence[str]) -> bool:
    """Whether these are a spreadsheet's day counts, which would pass for seconds after midnight.

    As seconds, they would all fall within minutes and be given to less than a millisecond.
    """
    given = [text for text in texts if text]
    if not given or not all(map(_SERIAL.fullmatch, given)):
        return False
    days = [int(text[:5]) for text in given]
    return max(days) - min(days) <= 400 and max(map(len, given)) > len("46095.125")


def _date(parts: re.Match[str], day_first: bool | None) -> tuple[int, int, int]:
    a, b, c = parts["a"], parts["b"], parts["c"]
    if a.isdigit() and len(a) == 4:
        return int(a), _month(b), int(c)
    year = int(c) if len(c) == 4 else 2000 + int(c)
    if not (a.isdigit() and b.isdigit()):
        day_first = a.isdigit()
    elif day_first is None:
        day_first = shows_day_first(parts[0])
        if day_first is None and parts["mark"] != "." and int(a) != int(b):
            raise AmbiguousError(
                f'"{parts[0]}" could be {int(a)} {_MONTHS[int(b) - 1]} or '
                f"{int(b)} {_MONTHS[int(a) - 1]}. Pass --day-first or --month-first, "
                "or write the year first"
            )
    return (year, _month(a), int(b)) if day_first is False else (year, _month(b), int(a))


def _month(text: str) -> int:
    if text.isdigit():
        return int(text)
    return [name.startswith(text.title()) for name in _MONTHS].index(True) + 1


def _zone(text: str | None) -> tzinfo | None:
    if not text:
        return None
    if offset := _OFFSET.fullmatch(text):
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(ahead if offset[1] == "+" else -ahead)
    if "/" in text:
        return ZoneInfo(text.strip("[]"))
    return timezone(timedelta(hours=_ZONE_HOURS[text.lower()]))
