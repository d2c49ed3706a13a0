"""Finds the rows of a long table that may lie in a window, without parsing each row's time.

Polars groups the cells that differ only in their last digits, such as the times of one hour. The
first and last of each group then go through the same parser as any row. So this knows no format
of dates, and it only passes over rows that the plain reader would leave out too.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Self

import polars as pl

from odt_stream.formats.tables.booking_times import WANTED, BookingTimes, is_clock
from odt_stream.formats.tables.summary_rows import TOTAL
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.times import Window
from odt_stream.model.units import DAY_MS

_TOP_ROWS = 30
_SLICE_ROWS = 100_000
_ROUNDING_MS, _CLOCK_CHANGE_MS = 60_000, 7_200_000
_MINUTES = r":[0-5]\d(:[0-5]\d([.,]\d+)?)?"
# What a group of numbers shares. Those that can be clock times stay apart from the others.
_NUMBERS = (
    (r"^(\d{10})[0-5]\d([0-5]\d)?$", "${1}c"),
    (r"^(\d{7})\d{6}$", "${1}u"),
    (r"^(\d{4,7})\d{3}(\.\d+)?$", "${1}k"),
    (r"^(\d{1,2}[0-5]\d)[0-5]\d(\.0)?$", "${1}m"),
    (r"^(\d{3,4})\d\d(\.\d+)?$", "${1}s"),
    (r"^(\d[.,]\d\d)\d\d+$", "${1}d"),
)


class TimeIndex:
    def __init__(self, table: Table, cells: pl.DataFrame, columns: Sequence[str]) -> None:
        self._table = table
        parts = cells.iter_slices(_SLICE_ROWS) if cells.height else [cells]
        self._rows = pl.concat(
            part.select("line", *(_group(part["date"], part[c]).alias(c) for c in columns))
            for part in parts
        ).with_row_index("number", 1)
        """The group of each row's cell in each column."""
        self._groups = {
            column: cells.group_by(group=self._rows[column]).agg(
                pl.col("date").first(),
                first=pl.col(column).min(),
                last=pl.col(column).max(),
                rows=pl.len(),
            )
            for column in columns
        }

    @classmethod
    def of(cls, table: Table, columns: Sequence[str]) -> Self | None:
        """None if Polars might not split the file as the plain reader does."""
        label = next(at for at, name in enumerate(table.names) if name)
        positions = {name: table.columns[name] for name in (*columns, "date") if table.has(name)}
        positions["label"] = label
        if table.sheet.scan is None or max(positions.values()) >= table.width:
            return None
        frame = table.sheet.scan.columns(table.header_line, sorted(set(positions.values())))
        if frame is None:
            return None
        cells = frame.select(
            "line",
            *(
                pl.col(str(at)).fill_null("").str.strip_chars().alias(n)
                for n, at in positions.items()
            ),
            *(() if table.has("date") else [pl.lit("").alias("date")]),
        )
        # Empty rows, repeated headers, totals and units are among these, and are no requests.
        doubtful = cells.filter(
            (pl.col("line") <= table.header_line + _TOP_ROWS)
            | pl.col("label").is_in(["", table.header_cells[label].strip()])
            | pl.col("label").str.contains(TOTAL)
        )["line"].to_list()
        left_out = set(doubtful) - {row.line for row in table.rows_at(doubtful)}
        return cls(table, cells.drop("label").remove(pl.col("line").is_in(list(left_out))), columns)

    def cells(self) -> dict[str, Counter[tuple[str, str]]]:
        """How many rows have each date and time, where a group's last stands for the rest."""
        cells: dict[str, Counter[tuple[str, str]]] = {}
        for column, groups in self._groups.items():
            counts = cells[column] = Counter()
            for _, day, first, last, rows in groups.iter_rows():
                counts[day, first] += 1
                if rows > 1:
                    counts[day, last] += rows - 1
        return cells

    def rows_near(self, window: Window, times: BookingTimes) -> Iterator[tuple[int, Row]]:
        """All that have a time in the window and some more, each with its number."""
        is_near = []
        for column in filter(self._groups.__contains__, WANTED):
            near = [
                group
                for group, day, first, last, _ in self._groups[column].iter_rows()
                if self._is_near(column, day, first, last, window, times)
            ]
            is_near.append(pl.col(column).is_in(pl.Series(near, dtype=pl.UInt64).implode()))
        rows = self._rows.filter(pl.any_horizontal(is_near))
        return zip(rows["number"], self._table.rows_at(rows["line"].to_list()), strict=True)

    def _is_near(
        self, column: str, day: str, first: str, last: str, window: Window, times: BookingTimes
    ) -> bool:
        ends = [self._table.row_of(**{"date": day, column: text}) for text in {first, last}]
        if not ends[0].has(column):
            return column == "time"
        try:
            ends_ms = [times.cell_ms(row, column) for row in ends]
        except CellError:
            return True
        from_ms, to_ms = min(ends_ms) - _ROUNDING_MS, max(ends_ms) + _ROUNDING_MS
        if column == "time" or times.has_date or not is_clock(ends[0], column):
            return window.meets(from_ms, to_ms)
        # Such a clock time may be on any day, and may be one that the clocks repeat.
        slack_ms = _CLOCK_CHANGE_MS if times.calendar.zone_name else 0
        length_ms = window.end_ms - window.start_ms + to_ms - from_ms + 2 * slack_ms
        return length_ms >= DAY_MS or (to_ms + slack_ms - window.start_ms) % DAY_MS <= length_ms


def _group(days: pl.Series, cells: pl.Series) -> pl.Series:
    """A hash. A group's cells have one length, so their order as text is their order in time."""
    shared = cells.str.replace(_MINUTES, ":")
    if not (shared.str.contains(":", literal=True) | (shared == "")).all():
        for pattern, kept in _NUMBERS:
            if shared.str.contains(pattern).any():
                shared = shared.str.replace(pattern, kept)
    return shared.hash(1) ^ days.hash(2) ^ cells.str.len_bytes().hash(3)
