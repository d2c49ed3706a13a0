"""The one reader of users' tables."""

import logging
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from odt_stream.formats import progress
from odt_stream.formats.tables import summary_rows
from odt_stream.formats.tables.numbers import decimal_marks, readings
from odt_stream.formats.tables.sheets import Rows, Sheet, read_sheets
from odt_stream.model.errors import InputError

_Item = TypeVar("_Item")
_HEADER_WITHIN_ROWS = 30
_TWICE = 1 << 60
"""Stands for the position of a column whose name is in the header twice."""
_NULLS = frozenset(("", "null", "NULL", "NA", "N/A", "n/a", "#N/A", "None", "\\N", "-"))
_GAPS = re.compile(r"[\s_-]+")

log = logging.getLogger(__name__)


class CellError(ValueError):
    """What is wrong with one row. The caller decides whether that spoils the whole file."""


class AmbiguousError(CellError):
    """A cell with two meanings. Other rows share the doubt, so it spoils the whole file."""


class Row:
    __slots__ = ("_cells", "_columns", "_table", "line")

    def __init__(
        self, line: int, cells: list[str], columns: dict[str, int], table: "Table | None" = None
    ) -> None:
        self.line = line
        """The row's number as a spreadsheet shows it."""
        self._cells = cells
        self._columns = columns
        self._table = table

    def text(self, column: str) -> str:
        """The cell without its padding. A missing cell or column is empty."""
        position = self._columns.get(column)
        if position is None:
            return ""
        if position < len(self._cells):
            text = self._cells[position].strip()
            return text if text.isascii() else unicodedata.normalize("NFC", text)
        if position == _TWICE and self._table:
            raise InputError(f'{self._table.path} has two columns named "{column}".')
        return ""

    def has(self, column: str) -> bool:
        """Whether there is a value, and not a blank or a database's word for one."""
        return column in self._columns and self.text(column) not in _NULLS

    def required(self, column: str) -> str:
        table = self._table
        if table and len(self._cells) > table.width and "".join(self._cells[table.width :]).strip():
            raise CellError("it has more cells than the header (a comma may need quotes round it)")
        if text := self.text(column):
            return text
        raise CellError(f"{column} is empty")

    def number(self, column: str, low: float = -math.inf, high: float = math.inf) -> float:
        text = self.required(column)
        value = self.as_number(text, column)
        if value is None:
            raise CellError(f'{column} is "{text}", which is not a number')
        if not low <= value <= high:
            limit = f"at least {low:,.10g}" if value < low else f"at most {high:,.10g}"
            raise CellError(f"{column} is {text}, and must be {limit}")
        return value

    def as_number(self, text: str, column: str) -> float | None:
        """The text as this table writes numbers, if it is one."""
        table = self._table
        if not (table and table.delimiter in (";", "\t") and text[-4:-3] == "."):
            try:
                value = float(text)
            except ValueError:
                pass
            else:
                return value if math.isfinite(value) else None
        found = readings(text)
        values = set(found.values())
        if len(values) < 2:
            return next(filter(math.isfinite, values), None)
        if table and (mark := table.decimal_mark("," if "," in text else ".")):
            return found[mark]
        raise AmbiguousError(
            f'{column} is "{text}", which could be {min(values):g} or {max(values):g}. '
            "Write numbers without a mark between thousands"
        )

    def optional_number(self, column: str, low: float, high: float) -> float | None:
        return self.number(column, low, high) if self.has(column) else None

    def count(self, column: str, default: int | None = None) -> int:
        if default is not None and not self.has(column):
            return default
        value = self.number(column, 0, 1_000_000)
        if not value.is_integer():
            raise CellError(f"{column} is {self.text(column)}, which is not a whole number")
        return int(value)

    def flag(self, column: str) -> bool:
        if not self.has(column):
            return False
        text = self.text(column)
        if text.lower() in ("0", "0.0", "false", "no", "n", "f"):
            return False
        if text.lower() in ("1", "1.0", "true", "yes", "y", "t"):
            return True
        raise CellError(f'{column} is "{text}", and must be true or false')


class _Header(NamedTuple):
    sheet: Sheet
    line: int
    cells: list[str]

    def columns(self) -> dict[str, int]:
        found: dict[str, int] = {}
        for position, cell in enumerate(self.cells):
            if name := column_name(cell):
                found[name] = _TWICE if name in found else position
        return found

    def numbered(self) -> dict[str, int]:
        """Each column as `#1`, `#2` and so on."""
        return {f"#{position + 1}": position for position in range(len(self.cells))}


class Table:
    """Iterating reads the rows under the header, leaving out empty ones, totals and units.

    The header is taken to be the first row with several names. Once the caller says which columns
    it needs, it is the first row that has them, on whichever sheet and with whichever delimiter.
    """

    def __init__(self, path: Path, *choices: Sequence[str]) -> None:
        """With `choices`, it must have one of these sets of columns."""
        self.path = path
        self.needed: Sequence[str] = ()
        """The columns that every row must fill, which helps to tell a row of totals."""
        self._noticed: set[str] = set()
        self._candidates = list(_top_rows(read_sheets(path)))
        if not self._candidates:
            raise InputError(f"{path} is empty.")
        self._use(min(self._candidates, key=_header_rank))
        if choices:
            self.require(*choices)

    def __iter__(self) -> Iterator[Row]:
        return self._rows(self.sheet.records())

    def rows_at(self, lines: Sequence[int]) -> Iterator[Row]:
        """Some of the rows of a sheet that has been scanned."""
        assert self.sheet.scan
        return self._rows(self.sheet.scan.records(lines))

    def row_of(self, **cells: str) -> Row:
        """A row with only these cells, to be read as the table's own would be."""
        texts = [self.spelled(column, text) for column, text in cells.items()]
        return Row(0, texts, {column: at for at, column in enumerate(cells)}, self)

    def respell(self, column: str, spell: Callable[[str], str]) -> None:
        """From now on, rows show what `spell` makes of this column's cells."""
        self._spellings[self.columns[column]] = spell

    def spelled(self, column: str, text: str) -> str:
        spell = self._spellings.get(self.columns.get(column, -1))
        return spell(text) if spell else text

    def read(self, item: Callable[[Row], _Item], unique: str | None = None) -> list[_Item]:
        """An item for each row. A bad row spoils the file, and so does a repeat in `unique`."""
        items, seen = [], set()
        for row in self:
            try:
                if unique:
                    if (name := row.text(unique) or row.required(unique)) in seen:
                        raise CellError(f'the {unique} "{name}" is used twice')
                    seen.add(name)
                items.append(item(row))
            except CellError as error:
                raise self.error(row, error) from None
        return items

    def has(self, *columns: str) -> bool:
        return all(column in self.columns for column in columns)

    def find_header(self, fits: Callable[[Collection[str]], bool]) -> bool:
        """Move the header to the first row whose names fit, if there is one."""
        if fits(self.columns | self._header.numbered()):
            return True
        fitting = (row for row in self._candidates if fits(row.columns() | row.numbered()))
        header = next(fitting, None)
        if header:
            self._use(header)
        return header is not None

    def require(self, *choices: Sequence[str]) -> Sequence[str]:
        """The first of some sets of columns that the table has in full."""
        if not self.find_header(lambda names: any(set(c) <= set(names) for c in choices)):
            raise self.lacks(*choices)
        self.needed = next(columns for columns in choices if self.has(*columns))
        return self.needed

    def rename(self, theirs_by_ours: Mapping[str, str]) -> None:
        """Their name may be `#3`, for the third column."""
        known = self._header.numbered() | self.columns
        self.columns |= {ours: known[theirs] for ours, theirs in theirs_by_ours.items()}

    def lacks(self, *choices: Sequence[str], advice: str = "") -> InputError:
        wanted = " or ".join(",".join(columns) for columns in choices)
        found = ",".join(self.columns)[:300]
        problem = f"{self.path} needs the columns {wanted}, but its header is {found}."
        return InputError(f"{problem} {advice}".strip())

    def error(self, row: Row, problem: object) -> InputError:
        return InputError(f"{self.path}, row {row.line}: {problem}.")

    def decimal_mark(self, seen: str) -> str | None:
        """What settles a number such as 1,500: the other numbers, or else the delimiter."""
        if len(self._decimal_marks) == 1:
            return next(iter(self._decimal_marks))
        usual = "," if self.delimiter == ";" else "."
        return usual if seen == usual else None

    def _rows(self, records: Rows) -> Iterator[Row]:
        header, units_line, report = self._header, self._units_line(), progress.on_rows_read.get()
        for line, cells in records:
            if report and line and not line % progress.ROWS_BETWEEN_REPORTS:
                report(self.path, line, self.sheet.rows)
            # Files that were joined end to end repeat their header.
            if line <= header.line or line == units_line or cells == header.cells:
                continue
            if not "".join(cells).strip():
                continue
            label = summary_rows.total_label(cells)
            if label is not None and self._is_total(cells, label):
                self._notice_left_out(line, "totals")
                continue
            for position, spell in self._spellings.items():
                if position < len(cells):
                    cells[position] = spell(cells[position].strip())
            yield Row(line, cells, self.columns, self)

    def _is_total(self, cells: list[str], label: int) -> bool:
        """A stop or a rider may be called Total, so the row must lack a value or show a sum."""
        row = Row(0, cells, self.columns)
        in_place_of_time = self.columns.get("time") == label
        if in_place_of_time or not all(map(row.has, self.needed)):
            return True
        if needed := {self.columns[column] for column in self.needed}:
            cells = [cell if at in needed else "" for at, cell in enumerate(cells)]
        return summary_rows.shows_a_sum(cells, self._sums)

    @cached_property
    def _sums(self) -> dict[tuple[int, str], float]:
        return summary_rows.column_sums(cells for _, cells in self._body())

    def _units_line(self) -> int | None:
        top = [row for row in self._candidates if row.sheet is self.sheet]
        top = [row for row in top if row.line > self.header_line]
        if len(top) < 2 or not summary_rows.are_units(top[0].cells, top[1].cells):
            return None
        units = Row(top[0].line, top[0].cells, self.columns)
        for column in self.columns:
            if wanted := summary_rows.unit_wanted(column, units.text(column)):
                raise self.error(
                    units, f"{column} is in {units.text(column)}, and must be in {wanted}"
                )
        self._notice_left_out(units.line, "units")
        return units.line

    def _notice_left_out(self, line: int, kind: str) -> None:
        if kind not in self._noticed:
            self._noticed.add(kind)
            log.info("%s, row %d: a row of %s is left out.", self.path, line, kind)

    def _body(self) -> Rows:
        return (record for record in _filled(self.sheet) if record[0] > self.header_line)

    @cached_property
    def _decimal_marks(self) -> set[str]:
        return decimal_marks(cell for _, cells in islice(self._body(), 20_000) for cell in cells)

    def _use(self, header: _Header) -> None:
        self._header = header
        self._spellings: dict[int, Callable[[str], str]] = {}
        self.sheet, self.header_line, self.header_cells = header
        self.names = [column_name(cell) for cell in header.cells]
        """By position, as the file has them."""
        self.columns = header.columns()
        self.width = len(header.cells)
        self.delimiter = header.sheet.delimiter


def column_name(text: str) -> str:
    """`Origin Lat`, ` ORIGIN-LAT ` and `origin_lat` are one name."""
    plain = unicodedata.normalize("NFKC", text).replace("\ufeff", "").replace("\u200b", "")
    return _GAPS.sub("_", plain.strip().lower())


def _filled(sheet: Sheet) -> Rows:
    return (record for record in sheet.records() if "".join(record[1]).strip())


def _top_rows(sheets: Sequence[Sheet]) -> Iterator[_Header]:
    """A wrong delimiter can make quotes look broken, so that counts only if nothing was read."""
    for sheet in sheets:
        with suppress(InputError):
            yield from (_Header(sheet, *row) for row in islice(_filled(sheet), _HEADER_WITHIN_ROWS))
    if len(sheets) == 1:
        next(_filled(sheets[0]), None)


def _header_rank(header: _Header) -> tuple[bool, int, int]:
    names = sum(bool(cell.strip()) for cell in header.cells)
    return names < 2, header.line, -names
