"""A feed's tables row by row, so that a bad row can be skipped and reported."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from typing import TypeVar

from odt_stream.formats.tables.table import CellError, Row
from odt_stream.formats.transit.gtfs.files import Feed, FeedTable

_Item = TypeVar("_Item")
_TIME = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")
_DRAFT_NAMES = {
    "start_pickup_drop_off_window": ("start_pickup_dropoff_window", "min_arrival_time"),
    "end_pickup_drop_off_window": ("end_pickup_dropoff_window", "max_departure_time"),
    "drop_off_booking_rule_id": ("dropoff_booking_rule_id",),
    "prior_notice_duration_min": ("prior_duration_notice_min",),
    "prior_notice_duration_max": ("prior_duration_notice_max",),
}


class FeedRows:
    def __init__(self, feed: Feed) -> None:
        self.feed = feed
        self.problems: list[str] = []

    def table(self, name: str, *columns: str) -> FeedTable:
        """It is empty if the feed lacks it."""
        return self.feed.sheet(name, columns, optional=True)

    def each(self, table: FeedTable, item: Callable[[Row], _Item]) -> list[_Item]:
        items = []
        for row in _rows(table):
            try:
                items.append(item(row))
            except CellError as error:
                self.report(table, row, f"{error}, so the row is left out")
        return items

    def by_id(
        self, table: FeedTable, column: str, item: Callable[[Row], _Item]
    ) -> dict[str, _Item]:
        found: dict[str, _Item] = {}

        def add(row: Row) -> None:
            if (name := row.required(column)) in found:
                raise CellError(f'the {column} "{name}" is used twice')
            found[name] = item(row)

        self.each(table, add)
        return found

    def report(self, table: FeedTable, row: Row, problem: str) -> None:
        self.problems.append(f"{table.name}, row {row.line}: {problem}.")


def known(row: Row, column: str, among: Mapping[str, object], where: str) -> str:
    if (name := row.required(column)) not in among:
        raise CellError(f'{column} is "{name}", which is not in {where}')
    return name


def choice(row: Row, column: str, last: int, default: int | None = None) -> int:
    if (value := row.count(column, default)) > last:
        raise CellError(f"{column} is {value}, and must be from 0 to {last}")
    return value


def seconds(row: Row, column: str) -> int:
    if not (parts := _TIME.fullmatch(text := row.required(column))):
        raise CellError(f'{column} is "{text}", which is not a time such as 08:15:00')
    return int(parts[1]) * 3600 + int(parts[2]) * 60 + int(parts[3] or 0)


def day(row: Row, column: str) -> date:
    if len(text := row.required(column)) == 8:
        with suppress(ValueError):
            return datetime.strptime(text, "%Y%m%d").date()
    raise CellError(f'{column} is "{text}", which is not a date such as 20240131')


def _rows(table: FeedTable) -> Iterator[Row]:
    """A column's name from a draft of the standard stands in where the adopted one is blank."""
    cells = {name: table.texts(name) for name in table.names}
    for name, drafts in _DRAFT_NAMES.items():
        if given := [cells[each] for each in (name, *drafts) if each in cells]:
            cells[name] = [next(filter(None, texts), "") for texts in zip(*given, strict=True)]
    columns = {name: position for position, name in enumerate(cells)}
    for line, *texts in zip(table.rows.tolist(), *cells.values(), strict=True):
        yield Row(line, texts, columns)
