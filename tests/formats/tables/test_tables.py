import gzip
import subprocess
import sys
from datetime import datetime, time

import polars as pl
import pytest
import xlsxwriter

from odt_stream.formats import limits
from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.table import CellError, Table
from odt_stream.model.errors import InputError
from tests.kit import street, write

CLEAN = "id,origin_lat\nZoé,45.75\n007,1200\n"
FRAME = pl.DataFrame({"id": ["Zoé", "007"], "origin_lat": [45.75, 1200.0]})


def read(path):
    table = Table(path)
    table.require(("id", "origin_lat"))
    return [(row.required("id"), row.number("origin_lat")) for row in table]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        *(CLEAN.replace(*swap).encode() for swap in (",\t", ",;", "\n\r", ("\n", "\r\n"))),
        gzip.compress(CLEAN.encode(), mtime=0),
        CLEAN.replace("é", "e\u0301\0").encode(),
        "Café\n".encode("cp1252") + CLEAN.encode(),
        "sep=;\nid;origin_lat\nZoé;45,75\n007;1.200\n".encode(),
        'id,origin_lat\nZoé,45.75\n007,"1,200"\n'.encode(),
        'Rides, March\nby,"us"\n\n ID ; Origin Lat ;\n;;\n Zoé ; 45,75\n\n007;1 200'.encode(),
        '{"id":"Zoé","origin_lat":45.75}\n\n{"origin_lat":1200,"id":"007","x":null}'.encode(),
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "table").write_bytes(content)
    assert read(tmp_path / "table") == [("Zoé", 45.75), ("007", 1200)]


@pytest.mark.parametrize(("encoding", "word"), [("cp1252", "Dvoršák"), ("cp1250", "Dvořák")])
def test_text_that_is_not_utf_8_is_shown_as_it_was_read(tmp_path, caplog, encoding, word):
    (tmp_path / "table").write_bytes(f"id,origin_lat\n{word},1".encode(encoding))
    ((name, _),) = read(tmp_path / "table")
    assert (name == word) == (encoding == "cp1252")
    assert f'as in "{name}"' in caplog.text


def test_a_parquet_file_that_crashes_polars_gets_an_error_and_nothing_else(tmp_path, capfd):
    FRAME.write_parquet(tmp_path / "table", compression="uncompressed")
    whole = (tmp_path / "table").read_bytes()
    # A page that claims -64 values makes it ask for exabytes, and abort.
    head, found, tail = whole.rpartition(b",\x15\x04\x15\x00\x15")
    (tmp_path / "table").write_bytes(head + found.replace(b"\x04", b"\x7f") + tail)
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        read(tmp_path / "table")
    assert capfd.readouterr().err == ""


def test_parquet_cells_are_spelled_as_in_csv(tmp_path):
    FRAME.with_columns(at=datetime(2026, 3, 1, 8), tags=[1]).write_parquet(tmp_path / "t.parquet")
    assert read(tmp_path / "t.parquet") == [("Zoé", 45.75), ("007", 1200)]
    _, row = Table(tmp_path / "t.parquet")
    assert (row.text("origin_lat"), row.text("at")[:19]) == ("1200", "2026-03-01 08:00:00")


def test_a_workbook_is_searched_for_the_sheet_with_the_columns(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx", {"default_date_format": "hh:mm"}) as book:
        book.add_worksheet().write_row(0, 0, ["Notes", "on this export"])
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["ID", "origin_lat", "time"])
        sheet.write_row(3, 1, ["Zoé", 45.75, time(8, 5)])
        sheet.write_row(4, 1, [7, 1200, datetime(2026, 3, 1, 8, 5)])
        sheet.write_row(5, 1, [8, 0])
        sheet.write(5, 3, 26 / 24, book.add_format({"num_format": "[h]:mm"}))
    table = Table(tmp_path / "t.xlsx")
    table.require(("id", "time"))
    found = [(row.line, row.text("id"), row.text("time")) for row in table]
    assert found == [(4, "Zoé", "08:05:00"), (5, "7", "2026-03-01 08:05:00"), (6, "8", "26:00:00")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b'id,origin_lat\na,"1,200"', "could be 1.2 or 1200"),
        (b"id,origin_lat\na,45,75", "more cells than the header"),
        (b"id,origin_lat,ID\na,1,b", 'two columns named "id"'),
        (b'id,origin_lat\n"a,1\nb,2', "row 2: not valid CSV"),
        (b'{"id": "a", "origin_lat": 1}\n{"id": ', "row 2: not one whole JSON object"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "damaged or cut off"),
        (b"PAR1 and no more", "cannot be read as Parquet"),
        (b"PK\x03\x04 and no more", "not a whole zip file"),
        (b"\x89PNG\0\0", "is not text"),
    ],
)
def test_what_cannot_be_read_for_certain_is_refused(tmp_path, content, cause):
    (tmp_path / "table").write_bytes(content)
    with pytest.raises((InputError, CellError), match=cause):
        read(tmp_path / "table")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    for reader in (Table, read_network):
        with pytest.raises(InputError, match="over the limit of 2,000,000,000 bytes"):
            reader(tmp_path / "huge")


@pytest.mark.parametrize(
    ("limit", "name", "unit"),
    [
        ("MAX_UNPACKED_BYTES", "t.gz", "bytes once unpacked"),
        ("MAX_UNPACKED_BYTES", "t.xlsx", "bytes once unpacked"),
        ("MAX_ROWS", "t.gz", "rows"),
        ("MAX_ROWS", "t.parquet", "rows"),
        ("MAX_NODES", "street", "nodes"),
    ],
)
def test_the_other_limits_are_kept(tmp_path, monkeypatch, limit, name, unit):
    (tmp_path / "t.gz").write_bytes(gzip.compress(CLEAN.encode()))
    FRAME.write_parquet(tmp_path / "t.parquet")
    FRAME.write_excel(tmp_path / "t.xlsx")
    street(tmp_path / "street")
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=f"over the limit of 1 {unit}"):
        (read_network if name == "street" else Table)(tmp_path / name)


def test_a_plain_csv_does_not_load_the_libraries_of_other_formats(tmp_path):
    script = (
        "import sys, pathlib; from odt_stream.scenario import loading;"
        "from odt_stream.formats.tables.table import Table; list(Table(pathlib.Path(sys.argv[1])));"
        "sys.exit(len({'polars', 'osmium', 'pyproj', 'networkx'} & set(sys.modules)))"
    )
    path = write(tmp_path / "t.csv", CLEAN)
    assert subprocess.run([sys.executable, "-c", script, path]).returncode == 0
