"""Settles whether a column's bare numbers are seconds, clock times or a spreadsheet's days.

`settle_time_numbers` is called once for a table. Its rows then show `0805` as `08:05`.
"""

import logging
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from functools import partial
from typing import NamedTuple

from odt_stream.formats.tables import dates
from odt_stream.formats.tables.table import Table
from odt_stream.model.errors import InputError
from odt_stream.model.units import clock_text

_NUMBER = re.compile(r"(\d{1,6})(?:[.,](\d+))?")
_HOURS = r"([0-2]?\d)"
_MOSTLY = 0.9
"""With this share of clock times in a column, the rest are typing errors."""

log = logging.getLogger(__name__)


def _from_digits(width: int, text: str) -> str:
    number = _NUMBER.fullmatch(text)
    if not number:
        return text
    digits = number[1].zfill(width) if not (number[2] or "").strip("0") else text
    return ":".join(digits[at : at + 2] for at in range(0, len(digits), 2))


def _from_point(text: str) -> str:
    """A spreadsheet saves 13.30 as 13.3, and 13.00 as 13."""
    number = _NUMBER.fullmatch(text)
    return f"{number[1]}:{(number[2] or '').ljust(2, '0')}" if number else text


def _from_days(text: str) -> str:
    number = _NUMBER.fullmatch(text)
    if not number:
        return text
    exact_s = float(text.replace(",", ".")) * 86_400
    minute_s = round(exact_s / 60) * 60
    # With few decimals, a whole minute is saved some seconds off.
    rounding_s = 43_200 / 10 ** len(number[2] or "")
    seconds = minute_s if abs(minute_s - exact_s) <= rounding_s else round(exact_s)
    if int(number[1]) < 1000:
        return clock_text(seconds * 1000)
    return str(dates.SERIAL_DAY_ZERO + timedelta(seconds=seconds))


class _Notation(NamedTuple):
    time_format: str
    fits: str
    """What each number must be."""
    hints: str
    """What one number at least must be, for there to be any doubt that they are seconds."""
    proves: str
    """What nobody writes for seconds."""
    spell: Callable[[str], str]


_NOTATIONS = (
    _Notation("days", r"[01]([.,]\d+)?", r"0[.,]0*[1-9]\d*", r"\d[.,]\d{3}0*[1-9]\d*", _from_days),
    _Notation(
        "clock",
        rf"{_HOURS}([.,][0-5]\d?)?",
        r"\d+[.,]0?[1-9]\d?|\d+[.,]00",
        r"0\d[.,]\d\d",
        _from_point,
    ),
    _Notation(
        "clock",
        rf"(\d|{_HOURS}?[0-5]\d)(\.0)?",
        r"\d{3,4}(\.0)?",
        r"0\d{3}",
        partial(_from_digits, 4),
    ),
    _Notation(
        "clock",
        rf"(\d|[0-5]\d|\d[0-5]\d|{_HOURS}?[0-5]\d[0-5]\d)(\.0)?",
        r"\d{6}(\.0)?",
        r"0\d{5}",
        partial(_from_digits, 6),
    ),
)


def settle_time_numbers(table: Table, columns: Iterable[str], expect_clock: bool = False) -> None:
    """Numbers stay seconds unless the table shows otherwise, and a doubt gets a notice.

    With `expect_clock`, those that can all be clock times, such as 700 and 1900, are.
    """
    cells: dict[str, Counter[str]] = {column: Counter() for column in columns if table.has(column)}
    for row in table if cells else ():
        for column, counts in cells.items():
            counts[row.text(column)] += 1
    settle_counted(table, cells, expect_clock)


def settle_counted(
    table: Table,
    cells: Mapping[str, Mapping[str, int]],
    expect_clock: bool,
    time_format: str | None = None,
    has_flag: bool = False,
) -> None:
    """The same, given how often each cell occurs in each column, and any `--time-format`."""
    if time_format == "seconds":
        return
    numbers = {
        column: {text: rows for text, rows in counts.items() if _NUMBER.fullmatch(text)}
        for column, counts in cells.items()
    }
    numbers = {column: found for column, found in numbers.items() if found}
    if time_format:
        for column, found in numbers.items():
            table.respell(column, _from_days if time_format == "days" else _clock_spelling(found))
        return
    for column, found in numbers.items():
        # Times that are plainly seconds speak for the rest of their rows.
        made = (text for text in numbers.get("time", ()) if text[:5].isdigit() and len(text) > 4)
        if dates.are_serial_days([*found, *made]):
            raise InputError(
                f"{table.path}: {column} has values such as {max(found, key=len)}, which seem to "
                "be a spreadsheet's count of days. Format the column as dates"
                + (", or pass --time-format days or --time-format seconds." if has_flag else ".")
            )
    fitting = {column: _fitting(found, expect_clock) for column, found in numbers.items()}
    # One column with a number that can only be seconds speaks for the others.
    has_seconds = not all(fitting.values())
    proven = [n for c in numbers for n in fitting[c] if _example(n.proves, numbers[c])]
    for column, found in numbers.items():
        hinted = [n for n in fitting[column] if _example(n.hints, found)]
        settled = [n for n in fitting[column] if n in proven]
        if expect_clock and not has_seconds:
            settled += hinted
        if settled:
            notation = settled[0]
            table.respell(column, notation.spell)
            example = _example(notation.hints, found) or min(found)
            _notice(table, column, example, notation.spell(example), has_flag and "seconds")
        elif hinted and not has_seconds:
            example = _example(hinted[0].hints, found) or min(found)
            meaning = f"seconds after midnight, not as {hinted[0].spell(example)}"
            _notice(table, column, example, meaning, has_flag and hinted[0].time_format)
        elif padded := _example(r"0\d+([.,]\d+)?", found):
            meaning = "seconds after midnight, since other rows hold no clock time"
            _notice(table, column, padded, meaning, has_flag and "clock")
        elif expect_clock and has_flag and not has_seconds and (long := _example(r"\d{5}", found)):
            _notice(table, column, long, "seconds after midnight", "clock")


def _fitting(numbers: Mapping[str, int], expect_clock: bool) -> list[_Notation]:
    fitting, total = [], sum(numbers.values())
    for notation in _NOTATIONS:
        fits, may_miss = re.compile(notation.fits).fullmatch, 0.0
        sign = notation.hints if expect_clock else notation.proves
        if notation.time_format == "clock" and _example(sign, numbers):
            may_miss = total * (1 - _MOSTLY)
        for text, rows in numbers.items():
            if not fits(text) and (may_miss := may_miss - rows) < -1e-9:
                break
        else:
            fitting.append(notation)
    return fitting


def _example(pattern: str, numbers: Iterable[str]) -> str | None:
    return min(filter(re.compile(pattern).fullmatch, numbers), default=None)


def _clock_spelling(numbers: Iterable[str]) -> Callable[[str], str]:
    width = max(len(re.split("[.,]", text)[0]) for text in numbers)
    return _from_point if width <= 2 else partial(_from_digits, 4 if width <= 4 else 6)


def _notice(table: Table, column: str, example: str, meaning: str, other: str | bool) -> None:
    way_out = f"pass --time-format {other}" if other else "write its times as HH:MM"
    log.warning(
        "%s: in %s, %s is read as %s. If that is wrong, %s.",
        *(table.path, column, example, meaning, way_out),
    )
