"""Parquet and xlsx, whose cells are spelled out as a clean CSV file would have them."""

import os
import re
import subprocess
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import fastexcel
import polars as pl

from odt_stream.formats import files, limits
from odt_stream.model.errors import InputError

_BATCH_ROWS = 100_000
_DAY_ZERO = re.compile(r"^(?:1899-12-3[01]|1900-01-(\d\d)) (\d\d)")
_Rows = Iterator[tuple[int, list[str]]]


class Parquet:
    def __init__(self, data: bytes, path: Path) -> None:
        self._path = path
        with _as_input_error(path, "Parquet"):
            self._frame = pl.scan_parquet(data)
            self.rows: int = self._frame.select(pl.len()).collect().item()
            limits.check_rows(path, self.rows)
            schema = self._frame.collect_schema()
        self._names = schema.names()
        self._texts = [
            _as_text(pl.nth(at), kind).fill_null("").alias(str(at))
            for at, kind in enumerate(schema.dtypes())
        ]

    def batches(self) -> Iterator[pl.DataFrame]:
        size = 0
        for first in range(0, self.rows, _BATCH_ROWS):
            with _as_input_error(self._path, "Parquet"):
                batch = self._frame.slice(first, _BATCH_ROWS).select(self._texts).collect()
            size += int(batch.estimated_size())
            limits.check_unpacked(self._path, size)
            yield batch

    def all_records(self) -> _Rows:
        yield 0, self._names
        yield from enumerate((list(row) for each in self.batches() for row in each.iter_rows()), 1)

    def columns(self, header_line: int, positions: Sequence[int]) -> pl.DataFrame:
        frame = self._frame.select(self._texts[position] for position in positions)
        return frame.with_row_index("line", 1).slice(header_line).collect()

    def records(self, lines: Sequence[int]) -> _Rows:
        wanted = self._frame.filter(pl.int_range(1, pl.len() + 1).is_in(lines))
        return zip(lines, map(list, wanted.select(self._texts).collect().iter_rows()), strict=True)


def parquet(data: bytes, path: Path) -> Parquet:
    """On a damaged file polars can print a panic, or abort. So a child process tries it first."""
    command = [sys.executable, "-P", "-m", __name__, str(path)]
    trial = subprocess.run(command, input=data, capture_output=True, check=False)
    if trial.returncode:
        damaged = f"{path} cannot be read as Parquet (it is damaged, or memory ran out)."
        raise InputError(os.fsdecode(trial.stdout) or damaged)
    return Parquet(data, path)


def _as_text(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
    if kind.is_nested() or kind == pl.Binary:
        return column.is_null().replace_strict({True: "", False: "?"})
    if isinstance(kind, pl.Duration):
        return (column.dt.total_milliseconds() / 1000).cast(pl.String)
    if kind.is_float():
        return column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return column.cast(pl.String)


def workbook(data: bytes, path: Path) -> list[tuple[Callable[[], _Rows], int]]:
    """The records of each sheet, and how many there are."""
    with files.open_zip(data, path), _as_input_error(path, "an xlsx workbook"):
        book = fastexcel.read_excel(data)
        sheets = [
            book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
            for name in book.sheet_names
        ]
        limits.check_rows(path, sum(sheet.height for sheet in sheets))
        sheets.sort(key=lambda sheet: sheet.visible != "visible")
        return [(partial(_sheet_records, sheet.to_polars()), sheet.height) for sheet in sheets]


def _sheet_records(frame: pl.DataFrame) -> _Rows:
    for line, cells in enumerate(frame.iter_rows(), 1):
        yield line, [_DAY_ZERO.sub(_hours, cell or "") for cell in cells]


def _hours(moment: re.Match[str]) -> str:
    """Excel keeps 08:00 or 26:00 as a moment at the very start of its calendar."""
    return f"{int(moment[1] or 0) * 24 + int(moment[2]):02}"


@contextmanager
def _as_input_error(path: Path, kind: str) -> Iterator[None]:
    problems = pl.exceptions.PolarsError, pl.exceptions.PanicException, fastexcel.FastExcelError
    try:
        yield
    except (*problems, OSError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"{path} cannot be read as {kind} ({cause}).") from None


def _try_parquet(path: Path) -> None:
    """The child's part. The file comes on stdin, and what is wrong with it goes to stdout."""
    try:
        deque(Parquet(sys.stdin.buffer.read(), path).batches(), maxlen=0)
    except InputError as error:
        sys.stdout.buffer.write(os.fsencode(str(error)))
        sys.exit(1)


if __name__ == "__main__":
    _try_parquet(Path(sys.argv[1]))
