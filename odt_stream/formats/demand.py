"""The demand table. A bad row is kept as such, and only a bad file stops the run."""

import logging
from dataclasses import dataclass
from pathlib import Path

from odt_stream.formats.places import OffMapError, find_node, snap
from odt_stream.formats.table import CellError, Row, Table
from odt_stream.formats.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.request import BadRow, Booking
from odt_stream.model.units import to_ms
from odt_stream.network.streets import Streets

_BY_NODE = ("id", "time", "origin", "destination")
_BY_POSITION = ("id", "time", "origin_lat", "origin_lon", "destination_lat", "destination_lon")
_ROWS_REPORTED = 5

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Demand:
    bookings: list[Booking]
    bad_rows: list[BadRow]
    calendar: Calendar = Calendar()  # noqa: RUF009  (it is frozen)

    @property
    def rows(self) -> int:
        return len(self.bookings) + len(self.bad_rows)


def read_demand(path: Path, streets: Streets) -> Demand:
    table = Table(path)
    table.require(_BY_NODE, _BY_POSITION)
    demand = Demand([], [], Calendar.starting_with(row.text("time") for row in table))
    lines: dict[str, int] = {}
    off_map: list[Row] = []
    reports: list[InputError] = []
    for position, row in enumerate(table):
        try:
            name = row.required("id")
            if lines.setdefault(name, row.line) != row.line:
                raise CellError(f'the id "{name}" is already used in row {lines[name]}')
            demand.bookings.append(_booking(position, row, streets, demand.calendar))
        except CellError as error:
            demand.bad_rows.append(_bad_row(position, row, str(error), demand.calendar))
            if len(reports) < _ROWS_REPORTED:
                reports.append(table.error(row, error))
            if isinstance(error, OffMapError):
                off_map.append(row)
    rows = demand.rows
    if not rows:
        raise InputError(f"{path} has no requests.")
    if len(off_map) > rows / 2:
        cause = _likely_cause(off_map[:100], streets)
        raise InputError(f"{path}: {len(off_map):,} of {rows:,} rows are off the network. {cause}")
    for report in reports:
        log.warning("%s The row is kept as invalid.", report)
    if more := len(demand.bad_rows) - len(reports):
        log.warning("%s: %s more rows are invalid. See requests.csv.", path, f"{more:,}")
    return demand


def _booking(position: int, row: Row, streets: Streets, calendar: Calendar) -> Booking:
    max_ride_s = row.optional_number("max_ride_s", 0, 1e8)
    booking = Booking(
        position,
        row.text("id"),
        calendar.parse(row.required("time"), "time"),
        _node(row, "origin", streets),
        _node(row, "destination", streets),
        row.count("seats", 1),
        row.count("wheelchairs", 0),
        earliest_pickup_ms=calendar.read(row, "earliest_pickup"),
        latest_pickup_ms=calendar.read(row, "latest_pickup"),
        latest_dropoff_ms=calendar.read(row, "latest_dropoff"),
        max_ride_ms=None if max_ride_s is None else to_ms(max_ride_s),
        cancel_ms=calendar.read(row, "cancel_time"),
        no_show=row.flag("no_show"),
    )
    if problem := booking.problem():
        raise CellError(problem)
    return booking


def _node(row: Row, end: str, streets: Streets) -> str:
    if row.text(f"{end}_lat") and not row.text(end):
        return snap(streets, row.number(f"{end}_lat"), row.number(f"{end}_lon"), end)
    return find_node(streets, row.required(end), end)


def _bad_row(position: int, row: Row, reason: str, calendar: Calendar) -> BadRow:
    try:
        time_ms = calendar.read(row, "time")
    except CellError:
        time_ms = None
    origin, destination = (
        row.text(end) or f"{row.text(f'{end}_lat')},{row.text(f'{end}_lon')}".strip(",")
        for end in ("origin", "destination")
    )
    return BadRow(position, row.text("id"), reason, time_ms, origin, destination, row.text("seats"))


def _likely_cause(rows: list[Row], streets: Streets) -> str:
    first = rows[0]
    if origin := first.text("origin"):
        return (
            f'Row {first.line} goes from "{origin}" to "{first.text("destination")}", and the '
            f'network has nodes such as "{streets.ids[0]}". Is it the wrong network?'
        )
    if streets.projection is None:
        return "They give latitudes and longitudes, but the network has only x and y."
    if sum(_fits_swapped(row, streets) for row in rows) > len(rows) / 2:
        return "Latitude and longitude seem to be swapped."
    return (
        f"Row {first.line} starts at {first.text('origin_lat')},{first.text('origin_lon')}, and "
        f"the network is around {streets.projection.lat:.3f},{streets.projection.lon:.3f}. "
        "Is it the wrong city?"
    )


def _fits_swapped(row: Row, streets: Streets) -> bool:
    try:
        snap(streets, row.number("origin_lon"), row.number("origin_lat"), "origin")
    except CellError:
        return False
    return True
