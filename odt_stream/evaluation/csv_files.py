"""The tables that a run or a sweep writes."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from odt_stream.model.units import seconds_text

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NEGATIVE_NUMBER = re.compile(r"-\d+(\.\d+)?")


@contextmanager
def csv_writer(
    path: Path, columns: Iterable[str]
) -> Iterator[Callable[[Mapping[str, object]], None]]:
    """Yields a function that writes one row. A cell that is None or left out is empty."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer, names = csv.writer(file, lineterminator="\n"), list(columns)
        writer.writerow(names)
        yield lambda row: writer.writerow([_as_text(row.get(name)) for name in names])


def write_csv(path: Path, columns: Iterable[str], rows: Iterable[Mapping[str, object]]) -> None:
    with csv_writer(path, columns) as write:
        for row in rows:
            write(row)


def seconds_cell(time_ms: int | None) -> str:
    return "" if time_ms is None else seconds_text(time_ms)


def _as_text(cell: object) -> object:
    """An apostrophe keeps a spreadsheet from running a user's text as a formula."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return cell if _NEGATIVE_NUMBER.fullmatch(cell) else "'" + cell
    return cell
