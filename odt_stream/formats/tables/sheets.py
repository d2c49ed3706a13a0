"""Each kind of table file as records of text, before anything is known about its header."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, Protocol

from odt_stream.formats import files, limits
from odt_stream.formats.tables.csv_scan import CsvScan
from odt_stream.model.errors import InputError

if TYPE_CHECKING:
    import polars as pl

Rows = Iterator[tuple[int, list[str]]]
"""The cells of each row, with its number as a spreadsheet shows it."""

_DELIMITERS = ",;\t|"
_JSON_OBJECT = re.compile(r'\s*(\[\s*)?\{\s*"')


class Scan(Protocol):
    """Quick ways into a long sheet."""

    def columns(self, header_line: int, positions: Sequence[int]) -> "pl.DataFrame | None":
        """The `line` of each row under the header and these cells, named by their positions."""

    def records(self, lines: Sequence[int]) -> Rows:
        """These rows, in order. It is only for a sheet that gave its columns."""


class Sheet(NamedTuple):
    records: Callable[[], Rows]
    delimiter: str = ""
    rows: int = 0
    """About how many there are."""
    scan: Scan | None = None


def read_sheets(path: Path) -> list[Sheet]:
    """The ways to read a file: one for each sheet of a workbook, or for each likely delimiter."""
    data = files.read_table_bytes(path)
    if data.startswith((b"PAR1", b"PK\x03\x04")):
        from odt_stream.formats.tables import typed_sheets

        if data.startswith(b"PAR1"):
            parquet = typed_sheets.parquet(data, path)
            return [Sheet(parquet.all_records, "", parquet.rows, parquet)]
        return [Sheet(records, "", rows) for records, rows in typed_sheets.workbook(data, path)]
    if data.startswith(files.TYPED_TABLES):
        raise InputError(f"{path} is an old or locked Excel file. Save it as a plain .xlsx.")
    data = files.as_utf_8(data, path).rstrip(b"\x1a")
    rows = data.count(b"\n") or data.count(b"\r")
    limits.check_rows(path, rows)
    top = data[:100_000].decode(errors="ignore")
    if _JSON_OBJECT.match(top):
        if top.lstrip().startswith("["):
            raise InputError(
                f"{path} is one JSON array. Save it as JSON Lines, one object to a line."
            )
        names = list(dict.fromkeys(name for _, row in _objects(data, path) for name in row))
        return [Sheet(partial(_json_records, data, names, path), "", rows)]
    return [
        Sheet(partial(_csv_records, data, mark, path), mark, rows, CsvScan(data, mark))
        for mark in [mark for mark in _DELIMITERS if mark in top] or [","]
    ]


def _csv_records(data: bytes, delimiter: str, path: Path) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 0
    try:
        for line, cells in enumerate(reader, 1):
            yield line, cells
    except csv.Error as error:
        raise InputError(f"{path}, row {line + 1}: not valid CSV ({error}).") from None


def _json_records(data: bytes, names: list[str], path: Path) -> Rows:
    yield 0, names
    for line, row in _objects(data, path):
        yield line, ["" if row.get(name) is None else str(row[name]) for name in names]


def _objects(data: bytes, path: Path) -> Iterator[tuple[int, dict[str, object]]]:
    decoder = json.JSONDecoder(parse_int=str)
    for line, source in enumerate(io.TextIOWrapper(io.BytesIO(data), "utf-8"), 1):
        if not source.strip():
            continue
        try:
            row = decoder.decode(source)
        except (ValueError, RecursionError):
            row = None
        if not isinstance(row, dict):
            raise InputError(f"{path}, row {line}: not one whole JSON object.")
        yield line, row
