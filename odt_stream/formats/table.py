"""The one reader of users' tables."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from odt_stream.model.errors import InputError


class CellError(ValueError):
    """What is wrong with one row. The caller decides whether that spoils the whole file."""


class Row:
    __slots__ = ("_cells", "_columns", "line")

    def __init__(self, line: int, cells: list[str], columns: dict[str, int]) -> None:
        self.line = line
        """The row's number as a spreadsheet shows it."""
        self._cells = cells
        self._columns = columns

    def text(self, column: str) -> str:
        """The cell without its padding. A missing cell or column is empty."""
        position = self._columns.get(column)
        if position is None or position >= len(self._cells):
            return ""
        return self._cells[position].strip()

    def required(self, column: str) -> str:
        if text := self.text(column):
            return text
        raise CellError(f"{column} is empty")

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        text = self.required(column)
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise CellError(f'{column} is "{text}", which is not a number')
        if not low <= value <= high:
            limit = f"at least {low:,.10g}" if value < low else f"at most {high:,.10g}"
            raise CellError(f"{column} is {text}, and must be {limit}")
        return value

    def optional_number(self, column: str, low: float, high: float) -> float | None:
        return self.number(column, low, high) if self.text(column) else None

    def count(self, column: str, default: int | None = None) -> int:
        if default is not None and not self.text(column):
            return default
        value = self.number(column, 0, 1_000_000)
        if not value.is_integer():
            raise CellError(f"{column} is {self.text(column)}, which is not a whole number")
        return int(value)

    def flag(self, column: str) -> bool:
        text = self.text(column)
        if text.lower() in ("", "0", "false", "no", "n"):
            return False
        if text.lower() in ("1", "true", "yes", "y"):
            return True
        raise CellError(f'{column} is "{text}", and must be true or false')


class Table:
    """Iterating reads the rows from the top, leaving out empty ones."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._text = _read_text(path)
        header = next(self._records(), None)
        if header is None:
            raise InputError(f"{path} is empty.")
        names = [name.strip().lower() for name in header[1]]
        self.columns = {name: position for position, name in enumerate(names) if name}

    def __iter__(self) -> Iterator[Row]:
        records = self._records()
        next(records)
        for line, cells in records:
            yield Row(line, cells, self.columns)

    def has(self, *columns: str) -> bool:
        return all(column in self.columns for column in columns)

    def require(self, *choices: Sequence[str]) -> Sequence[str]:
        """The first of some sets of columns that the table has in full."""
        for columns in choices:
            if self.has(*columns):
                return columns
        wanted = " or ".join(",".join(columns) for columns in choices)
        found = ",".join(self.columns)[:300]
        raise InputError(f"{self.path} needs the columns {wanted}, but its header is {found}.")

    def error(self, row: Row, problem: object) -> InputError:
        return InputError(f"{self.path}, row {row.line}: {problem}.")

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        line = 0
        try:
            for line, cells in enumerate(csv.reader(io.StringIO(self._text), strict=True), 1):
                if any(cell.strip() for cell in cells):
                    yield line, cells
        except csv.Error as error:
            raise InputError(f"{self.path}, row {line + 1}: not valid CSV ({error}).") from None


def _read_text(path: Path) -> str:
    try:
        return path.read_text("utf-8-sig")
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text.") from None
