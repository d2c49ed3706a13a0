"""Days of the week as people write them: `mon-fri`, `Sat, Sun`, `weekends`."""

import re

from odt_stream.model.shifts import EVERY_DAY

_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_GROUPS = {
    **dict.fromkeys(("daily", "all", "everyday"), EVERY_DAY),
    **dict.fromkeys(("weekday", "weekdays"), EVERY_DAY[:5]),
    **dict.fromkeys(("weekend", "weekends"), EVERY_DAY[5:]),
}
_UNTIL = re.compile(r"\s*(?:[-\N{EN DASH}\N{EM DASH}]|\bto\b|\bthrough\b)\s*")
_BETWEEN = re.compile(r"(?:[\s,;/+&|]|\band\b)+")


def parse_weekdays(text: str) -> tuple[int, ...] | None:
    """Monday is 0, and a range such as `fri-mon` may run through Sunday. None if it is not such."""
    plain = _UNTIL.sub("-", text.casefold().replace("every day", "daily").replace(".", ""))
    days: set[int] = set()
    for part in filter(None, _BETWEEN.split(plain)):
        if part in _GROUPS:
            days.update(_GROUPS[part])
            continue
        first, dash, last = part.partition("-")
        start, end = _weekday(first), _weekday(last if dash else first)
        if start is None or end is None:
            return None
        days.update((start + step) % 7 for step in range((end - start) % 7 + 1))
    return tuple(sorted(days)) or None


def _weekday(word: str) -> int | None:
    """One letter is too few, since two days begin with T and two with S."""
    found = (n for n, name in enumerate(_NAMES) if f"{name}s".startswith(word))
    return next(found, None) if len(word) >= 2 else None
