"""Each kind of table file as records of text, before anything is known about its header."""

import csv
import io
import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from odt_stream.formats import files, limits
from odt_stream.model.errors import InputError

Rows = Iterator[tuple[int, list[str]]]
"""The cells of each row, with its number as a spreadsheet shows it."""

_DELIMITERS = ",;\t|"
_JSON_OBJECT = re.compile(r'\s*(\[\s*)?\{\s*"')


class Sheet(NamedTuple):
    records: Callable[[], Rows]
    delimiter: str = ""


def read_sheets(path: Path) -> list[Sheet]:
    """The ways to read a file: one for each sheet of a workbook, or for each likely delimiter."""
    data = files.read_bytes(path)
    if data.startswith((b"PAR1", b"PK\x03\x04")):
        from odt_stream.formats.tables import typed_sheets

        read = typed_sheets.parquet if data.startswith(b"PAR1") else typed_sheets.workbook
        return [Sheet(records) for records in read(data, path)]
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file. Save it as a plain .xlsx.")
    text = files.decode(data, path).rstrip("\x1a")
    limits.check_rows(path, text.count("\n") or text.count("\r"))
    if _JSON_OBJECT.match(text):
        names = list(dict.fromkeys(name for _, row in _objects(text, path) for name in row))
        return [Sheet(partial(_json_records, text, names, path))]
    delimiters = [mark for mark in _DELIMITERS if mark in text[:100_000]] or [","]
    return [Sheet(partial(_csv_records, text, mark, path), mark) for mark in delimiters]


def _csv_records(text: str, delimiter: str, path: Path) -> Rows:
    lines = io.StringIO(text, newline="")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    line = 0
    try:
        for line, cells in enumerate(reader, 1):
            yield line, cells
    except csv.Error as error:
        raise InputError(f"{path}, row {line + 1}: not valid CSV ({error}).") from None


def _json_records(text: str, names: list[str], path: Path) -> Rows:
    yield 0, names
    for line, row in _objects(text, path):
        yield line, ["" if row.get(name) is None else str(row[name]) for name in names]


def _objects(text: str, path: Path) -> Iterator[tuple[int, dict[str, object]]]:
    decoder = json.JSONDecoder(parse_int=str)
    if text.lstrip().startswith("["):
        raise InputError(f"{path} is one JSON array. Save it as JSON Lines, one object to a line.")
    for line, source in enumerate(io.StringIO(text, newline=None), 1):
        if not source.strip():
            continue
        try:
            row = decoder.decode(source)
        except (ValueError, RecursionError):
            row = None
        if not isinstance(row, dict):
            raise InputError(f"{path}, row {line}: not one whole JSON object.")
        yield line, row
