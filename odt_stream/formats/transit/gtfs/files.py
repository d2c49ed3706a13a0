"""The tables of a feed, a column at a time, since `stop_times.txt` can have millions of rows."""

import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np
import polars as pl

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Floats, Ints

BLANK = -1
_LAST_HOUR = 24 * 14
_IN_FOLDER = "*.txt", "*/*.txt", "*.geojson", "*/*.geojson"


class FeedTable:
    """One table. Cells are text without padding, and a missing cell or column is empty."""

    def __init__(self, name: str, frame: pl.DataFrame, rows: Ints) -> None:
        self.name, self._frame, self.rows = name, frame, rows

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def names(self) -> list[str]:
        return self._frame.columns

    def only(self, kept: Flags) -> "FeedTable":
        frame = self._frame.filter(pl.Series(kept)) if self._frame.width else self._frame
        return FeedTable(self.name, frame, self.rows[kept])

    def error(self, at: int, problem: str) -> InputError:
        return InputError(f"{self.name}, row {self.rows[at]}: {problem}.")

    def check(self, wrong: Any, column: str, problem: str) -> None:
        """Complain of the first row that is marked wrong."""
        if np.any(marks := np.asarray(wrong)):
            at = int(marks.argmax())
            text = self.column(column)[at][:80]
            raise self.error(
                at, f'{column} is "{text}", {problem}' if text else f"{column} is empty"
            )

    def column(self, column: str) -> pl.Series:
        if column in self._frame.columns:
            return self._frame[column]
        return pl.Series([""] * len(self), dtype=pl.String)

    def texts(self, column: str) -> list[str]:
        return self.column(column).to_list()

    def filled(self, column: str) -> Flags:
        return (self.column(column) != "").to_numpy()

    def ids(self, column: str) -> dict[str, int]:
        cells = self.column(column)
        self.check((cells == "") | ~cells.is_first_distinct(), column, "which is used twice")
        return {name: number for number, name in enumerate(cells.to_list())}

    def lookup(self, column: str, known: Mapping[str, int], where: str) -> Ints:
        found = self.column(column).replace_strict(known, default=BLANK, return_dtype=pl.Int64)
        self.check(found == BLANK, column, f"which is not in {where}")
        return found.to_numpy()

    def numbers(self, column: str, low: float, high: float, blank: float | None = None) -> Floats:
        values = self.column(column).cast(pl.Float64, strict=False).to_numpy()
        wrong = ~((values >= low) & (values <= high))
        if blank is not None:
            filled = self.filled(column)
            values, wrong = np.where(filled, values, blank), wrong & filled
        self.check(wrong, column, f"and must be a number from {low:,.0f} to {high:,.0f}")
        return values

    def integers(self, column: str, low: int, high: int, blank: int | None = None) -> Ints:
        values = self.numbers(column, low, high, blank)
        self.check(values % 1 != 0, column, "which is not a whole number")
        return values.astype(np.int64)

    def seconds(self, column: str) -> Ints:
        """Times of a service day, with BLANK for an empty cell."""
        cells = self.column(column)
        distinct = cells.unique()
        parts = distinct.str.extract_groups(r"^([0-9]{1,3}):([0-5][0-9])(?::([0-5][0-9]))?$")
        hours, minutes, seconds = (part.cast(pl.Int64) for part in parts.struct.unnest())
        total = (hours * 3600 + minutes * 60 + seconds.fill_null(0)).fill_null(BLANK)
        values = cells.replace_strict(distinct, total, return_dtype=pl.Int64).to_numpy()
        wrong = ((values == BLANK) & self.filled(column)) | (values > _LAST_HOUR * 3600)
        self.check(wrong, column, "which is not a time such as 08:15:00 or 25:36:00")
        return values

    def dates(self, column: str) -> list[date]:
        cells, days = self.texts(column), {}
        for text in set(cells):
            with suppress(ValueError):
                days[text] = datetime.strptime(text, "%Y%m%d").date()
        wrong = [len(text) != 8 or text not in days for text in cells]
        self.check(wrong, column, "which is not a date such as 20240131")
        return [days[text] for text in cells]


class Feed:
    """A zip or a folder. Its tables may lie in a folder within it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.is_dir():
            found = (f for glob in _IN_FOLDER for f in path.glob(glob))
            names: Iterable[str] = (file.relative_to(path).as_posix() for file in found)
        else:
            try:
                with zipfile.ZipFile(path) as archive:
                    names = archive.namelist()
            except OSError as error:
                raise InputError(f"{path} cannot be read: {error.strerror}.") from None
            except zipfile.BadZipFile:
                raise InputError(f"{path} is not a zip file or a folder.") from None
        deepest_first = sorted(names, key=lambda name: -name.count("/"))
        self._members = {PurePosixPath(name).name.lower(): name for name in deepest_first}

    def sheet(self, name: str, columns: Sequence[str], *, optional: bool = False) -> FeedTable:
        """A table that must have these columns."""
        label = f"{self.path}/{name}"
        content = self.content(name).removeprefix(b"\xef\xbb\xbf").rstrip()
        if not content:
            if optional:
                return FeedTable(label, pl.DataFrame(), np.zeros(0, np.int64))
            raise InputError(f"{self.path} has no {name}, or an empty one. A GTFS feed needs it.")
        frame = _parse(label, content if b"\n" in content else content.replace(b"\r", b"\n"))
        if missing := [column for column in columns if column not in frame.columns]:
            hint = " GTFS needs commas between its columns." if frame.width == 1 else ""
            raise InputError(f"{label} needs the column {missing[0]}.{hint}")
        filled = frame.select(pl.any_horizontal(pl.all() != "")).to_series().to_numpy()
        return FeedTable(label, frame, np.arange(frame.height) + 2).only(filled)

    def content(self, name: str) -> bytes:
        """Nothing, if the feed has no such file."""
        if name not in self._members:
            return b""
        try:
            if self.path.is_dir():
                return (self.path / self._members[name]).read_bytes()
            with zipfile.ZipFile(self.path) as archive:
                return archive.read(self._members[name])
        except (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{self.path}/{name} cannot be read: {error}.") from None


def _parse(label: str, content: bytes) -> pl.DataFrame:
    try:
        frame = pl.read_csv(
            content, infer_schema=False, encoding="utf8-lossy", truncate_ragged_lines=True
        )
    except pl.exceptions.PolarsError:
        odd = (n for n, line in enumerate(content.splitlines(), 1) if line.count(b'"') % 2)
        row = next(odd, None)
        where = f", row {row}: a quotation mark is not closed" if row else " is not valid CSV"
        raise InputError(f"{label}{where}.") from None
    columns = {column.name.strip(' \t"').lower(): column for column in frame}
    return pl.DataFrame({name: c.str.strip_chars().fill_null("") for name, c in columns.items()})
