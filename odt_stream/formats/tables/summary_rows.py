"""The rows of totals and of units that people add to a table."""

import math
import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from odt_stream.formats.tables.numbers import readings

TOTAL = (
    r"(?i)^\s*((grand|sub)[ -]?)?"
    r"(totals?|totale|totaal|totalt|sum|summe|suma|soma|somme|gesamt|gesamtergebnis)"
    r"( g[eé]n[eé]ral| geral)?\s*(\(.*\))?:?\s*$"
)
_TOTAL = re.compile(TOTAL)
_UNIT = re.compile(
    r"[\[(].*[\])]|units?|°[nesw]?|deg(rees?)?|wgs ?84|iso ?8601|utc|#|%|[€$£](/km)?|eur|usd"
    r"|m|km|mi|ft|met(re|er)s|miles|km/h|m/s|mph|kwh?|ms|s|secs?|seconds|mins?|minutes|h|hours"
    r"|text|string|number|count|int(eger)?|bool(ean)?|date|time|datetime|id|node"
    r"|seats|persons|people|pax|yes/no|true/false|[ymdhs]{1,4}([-/.: t][ymdhs]{1,4})+",
    re.IGNORECASE,
)
_NOT_SECONDS = re.compile(r"ms|mins?|minutes|h|hours")
_NOT_METRES = re.compile(r"km|mi|miles|ft")


def total_label(cells: Sequence[str]) -> int | None:
    """Where the row says `Total`, if that is the first thing that it says."""
    for position, cell in enumerate(cells):
        if cell and not cell.isspace():
            return position if _TOTAL.match(cell) else None
    return None


def column_sums(rows: Iterable[Sequence[str]]) -> dict[tuple[int, str], float]:
    """By position and decimal mark, over the rows that are not called totals."""
    sums: dict[tuple[int, str], float] = defaultdict(float)
    for cells in rows:
        if total_label(cells) is None:
            for position, cell in enumerate(cells):
                for mark, value in readings(cell.strip()).items():
                    sums[position, mark] += value
    return sums


def shows_a_sum(cells: Sequence[str], sums: Mapping[tuple[int, str], float]) -> bool:
    return any(
        value and math.isclose(value, sums.get((position, mark), 0), rel_tol=1e-6)
        for position, cell in enumerate(cells)
        for mark, value in readings(cell.strip()).items()
    )


def are_units(cells: Sequence[str], below: Sequence[str]) -> bool:
    """Whether the row under a header gives units: it has no values, and stands over some."""
    filled = {at: text for at, cell in enumerate(cells) if (text := cell.strip("- \t"))}
    if not filled:
        return True  # A dash stands for no unit.
    units = [at for at, text in filled.items() if _UNIT.fullmatch(text)]
    if any(re.search(r"\d", text) for at, text in filled.items() if at not in units):
        return False
    over_numbers = any(re.match(r"\s*[-+]?\d", below[at]) for at in units if at < len(below))
    return over_numbers and 2 * len(units) >= len(filled)


def unit_wanted(column: str, unit: str) -> str | None:
    """The unit that one of our columns is read in, if a row of units gives it another."""
    unit = unit.strip(" []()").lower()
    if (column == "time" or column.endswith("_s")) and _NOT_SECONDS.fullmatch(unit):
        return "seconds"
    return "metres" if column.endswith("_m") and _NOT_METRES.fullmatch(unit) else None
