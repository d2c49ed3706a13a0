"""A long table is cut with the help of an index, and must read just as it does row by row."""

import csv
import random
from datetime import UTC, datetime, timedelta

import polars as pl
import pytest

from odt_stream.formats.tables import demand_table
from odt_stream.formats.tables.demand import Reading, demand_on
from odt_stream.formats.tables.table import Table
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES

FIRST = datetime(2026, 10, 24)  # The clocks of Berlin go back in the next night.
DATED = {"start": "2026-10-25 02:00+02:00", "end": "09:20", "timezone": "Europe/Berlin"}
UNDATED = {"start": "08:10", "end": "11:20"}


def day_share(at):
    return f"{(at - FIRST).seconds / 86_400:.8f}"


SPELLINGS = {
    "iso": (str, str, DATED),
    "offset": ("{:%Y-%m-%dT%H:%M:%S}.5+05:30".format, str, DATED),
    "american": ("{:%m/%d/%Y %I:%M %p}".format, "{:%H:%M}".format, DATED),
    "compact": ("{:%Y%m%d%H%M%S}".format, "{:%H%M}".format, DATED),
    "unix": (lambda at: int(at.replace(tzinfo=UTC).timestamp()), str, DATED),
    "date column": ("{:%H:%M:%S}".format, "{:%H:%M}".format, DATED),
    "seconds": (lambda at: (at - FIRST).total_seconds(),) * 2 + (UNDATED,),
    "hhmmss": ("{:%H%M%S}".format, "{:%H%M%S}".format, UNDATED),
    "days": (day_share, day_share, UNDATED),
}


def rows(spelling):
    spell, spell_later, _ = SPELLINGS[spelling]
    rng = random.Random(spelling)
    day = "date" if spelling == "date column" else "x"
    header = ["note", "time", "earliest_pickup", "arrive_by", "origin", "destination", day]
    found = [header]
    for _ in range(400):
        at = FIRST + timedelta(seconds=rng.randrange(2 * 86_400))
        later = spell_later(at + timedelta(seconds=rng.randrange(60_000)))
        wanted = rng.choice([["", ""], ["NULL", ""], [later, ""], ["", later]])
        note = rng.choice(["n", "", 'a "b", c', "two\nlines", "é"])
        found.append([note, f"{spell(at)} ", *wanted, *rng.sample("ABCD", 2), f"{at:%d.%m.%Y}"])
    odd = [[""] * 7, header, ["Total", *[""] * 6], ["n", "soon", "", "", "A", "B", ""]]
    for row in [*odd, ["n", spell(FIRST), "later", "", "A", "B", "24.10.2026"]]:
        found.insert(rng.randrange(40, 400), row)
    return [list(map(str, row)) for row in found]


@pytest.fixture
def both_ways(streets, monkeypatch):
    def both_ways(path, settings):
        reading = Settings.checked(settings, SERVICES).reading()
        plain = demand_on(streets, demand_table.DemandTable(path, reading), None)
        monkeypatch.setattr(demand_table, "INDEX_FROM_ROWS", 0)
        with monkeypatch.context() as patch:
            patch.delattr(Table, "__iter__")
            return plain, demand_on(streets, demand_table.DemandTable(path, reading), None)

    return both_ways


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_index_finds_the_same_rows_without_reading_them_all(tmp_path, both_ways, spelling):
    with (tmp_path / "t.csv").open("w", newline="", encoding="utf-8") as file:
        table = rows(spelling)
        csv.writer(file).writerows([["Bookings"], [], *table[:200], [], *table[200:], []])
    plain, indexed = both_ways(tmp_path / "t.csv", SPELLINGS[spelling][2])
    assert indexed == plain
    assert 5 < len(plain.bookings) < 200
    assert plain.bad_rows


def test_parquet_has_an_index_too(tmp_path, both_ways):
    header, *body = rows("iso")
    pl.DataFrame(body, header, orient="row").write_parquet(tmp_path / "t.parquet")
    plain, indexed = both_ways(tmp_path / "t.parquet", DATED)
    assert indexed == plain
    assert plain.bookings


@pytest.mark.parametrize("row", [' "a,b",60,A,B\n', '5" nail,60,A,B\n', "n,60,A,B\r"])
def test_csv_that_parsers_differ_on_is_read_row_by_row(tmp_path, streets, monkeypatch, row):
    monkeypatch.setattr(demand_table, "INDEX_FROM_ROWS", 0)
    (tmp_path / "t.csv").write_bytes(f"note,time,origin,destination\n{row * 2}n,90,A,B\n".encode())
    source = demand_table.DemandTable(tmp_path / "t.csv", Reading(end="70"))
    assert [b.time_ms for b in demand_on(streets, source, None).bookings] == [60_000] * 2
