"""The demand table. A bad row is kept as such, and only a bad file stops the run."""

import logging
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import tzinfo
from pathlib import Path
from typing import ClassVar, Protocol

from odt_stream.formats.tables.demand_layouts import BY_NODE, BY_POSITION, BY_ZONE, apply_layout
from odt_stream.formats.tables.places import OffMapError, find_node, snap
from odt_stream.formats.tables.table import AmbiguousError, CellError, Row, Table
from odt_stream.formats.tables.times import Calendar, Window, date_order, refuse_serial_days
from odt_stream.model.errors import InputError
from odt_stream.model.request import BadRow, Booking, Direction
from odt_stream.model.units import to_ms
from odt_stream.network.roads.streets import Streets

_ENDS = ("origin", "destination")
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

    def within(self, window: Window) -> "Demand":
        return self.keeping(lambda row: row.time_ms is None or window.holds(row.time_ms))

    def keeping(self, wanted: Callable[[Booking | BadRow], bool]) -> "Demand":
        """Some of the rows, numbered afresh."""
        bookings = [row for row in self.bookings if wanted(row)]
        bad = [row for row in self.bad_rows if wanted(row)]
        kept = sorted([row.row for row in bookings] + [row.row for row in bad])
        position = {old: new for new, old in enumerate(kept)}
        return Demand(
            [replace(row, row=position[row.row]) for row in bookings],
            [replace(row, row=position[row.row]) for row in bad],
            self.calendar,
        )


class Hub(Protocol):
    """A station or airport to and from which a service arranges rides."""

    setting: ClassVar[str]
    """The setting that names it."""

    @property
    def node(self) -> str: ...

    def direction_of(self, row: Row, streets: Streets) -> Direction | None:
        """Which way a row of demand goes, if it is such a ride."""

    def as_party(self, booking: Booking, streets: Streets) -> Booking:
        """Mark a booking that was read with no hub in mind, if it is such a ride."""


@dataclass(frozen=True)
class Reading:
    """What the user says about a demand table, beyond what it shows itself."""

    columns: Mapping[str, str] = field(default_factory=dict)
    """The table's name for some of our columns."""
    start: str | None = None
    end: str | None = None
    day_first: bool | None = None
    timezone: tzinfo | None = None
    zones: Path | None = None
    seed: int = 0
    hub: Hub | None = None


def read_demand(path: Path, streets: Streets, reading: Reading | None = None) -> Demand:
    reading = reading or Reading()
    table, hub = Table(path), reading.hub
    # Taxi drivers key in the number of passengers, and 0 means that they did not.
    min_seats = 1 if apply_layout(table, reading.columns, bool(hub)) == "tlc" else 0
    by_zone = table.has(*BY_ZONE) and not (table.has(*BY_NODE) or table.has(*BY_POSITION))
    zones = _zones(path, streets, reading.zones) if by_zone else None
    demand = Demand([], [], _calendar(table, reading))
    has_ids = table.has("id")
    lines: dict[str, int] = {}
    off_map: list[Row] = []
    reports: list[InputError] = []
    for position, (number, row) in enumerate(_rows_in_window(table, demand.calendar, reading)):
        name = row.text("id") if has_ids else str(number)
        try:
            if not name:
                raise CellError("id is empty")
            if lines.setdefault(name, row.line) != row.line:
                raise CellError(f'the id "{name}" is already used in row {lines[name]}')
            way = hub.direction_of(row, streets) if hub and zones is None else None
            if zones is None:
                ends = (
                    hub.node if hub and way == "from_hub" else _node(row, "origin", streets),
                    hub.node if hub and way == "to_hub" else _node(row, "destination", streets),
                )
            else:
                ends = _nodes_in_zones(row, zones, random.Random(f"{reading.seed}:zone:{number}"))
            booking = _booking(position, name, row, ends, way, demand.calendar, min_seats)
            demand.bookings.append(booking)
        except AmbiguousError as error:
            raise table.error(row, error) from None
        except CellError as error:
            demand.bad_rows.append(_bad_row(position, name, row, str(error), demand.calendar))
            if len(reports) < _ROWS_REPORTED:
                reports.append(table.error(row, error))
            if isinstance(error, OffMapError):
                off_map.append(row)
    rows = demand.rows
    if not rows:
        raise InputError(f"{path} has no requests{_span(table, demand.calendar)}.")
    if len(off_map) > rows / 2:
        cause = _likely_cause(off_map[:100], streets)
        raise InputError(f"{path}: {len(off_map):,} of {rows:,} rows are off the network. {cause}")
    if rows > 1 and not demand.bookings:
        raise InputError(f"{reports[0]} No other row can be used either.")
    for report in reports:
        log.warning("%s The row is kept as invalid.", report)
    if more := len(demand.bad_rows) - len(reports):
        rest = "1 more row is" if more == 1 else f"{more:,} more rows are"
        log.warning("%s: %s invalid. See requests.csv.", path, rest)
    return demand


def _calendar(table: Table, reading: Reading) -> Calendar:
    """The first midnight is that of `--start` if it has a date, and else that of the first row."""
    refuse_serial_days(table)
    times = [row.text("time") for row in table]
    day_first = date_order(times) if reading.day_first is None else reading.day_first
    calendar = Calendar.starting_with(times, day_first, reading.timezone)
    if calendar.midnight and reading.start:
        zone = calendar.midnight.tzinfo
        if chosen := Calendar.starting_with([reading.start], day_first, zone).midnight:
            return Calendar(chosen, day_first)
    return calendar


def _rows_in_window(
    table: Table, calendar: Calendar, reading: Reading
) -> Iterator[tuple[int, Row]]:
    """Each with its number among all rows. One whose time cannot be read stays, to be reported."""
    if not (reading.start or reading.end):
        yield from enumerate(table, 1)
        return
    window = Window.between(reading.start, reading.end, calendar)
    for number, row in enumerate(table, 1):
        try:
            wanted = window.holds(round(calendar.seconds_in(row, "time") * 1000, 0))
        except CellError:
            wanted = True
        if wanted:
            yield number, row


def _span(table: Table, calendar: Calendar) -> str:
    times = sorted((calendar.seconds_in(row, "time"), row.text("time")) for row in table)
    if not times:
        return ""
    return f" between --start and --end. Its times run from {times[0][1]} to {times[-1][1]}"


def _booking(
    position: int,
    name: str,
    row: Row,
    ends: tuple[str, str],
    way: Direction | None,
    calendar: Calendar,
    min_seats: int,
) -> Booking:
    time_ms = calendar.read(row, "time")
    if time_ms is None:
        raise CellError("time is empty")
    max_ride_s = row.optional_number("max_ride_s", 0, 1e8)
    booking = Booking(
        position,
        name,
        time_ms,
        *ends,
        max(row.count("seats", 1), min_seats),
        row.count("wheelchairs", 0),
        earliest_pickup_ms=calendar.read(row, "earliest_pickup"),
        latest_pickup_ms=calendar.read(row, "latest_pickup"),
        latest_dropoff_ms=calendar.read(row, "latest_dropoff"),
        max_ride_ms=None if max_ride_s is None else to_ms(max_ride_s),
        cancel_ms=calendar.read(row, "cancel_time"),
        no_show=row.flag("no_show"),
        feeder=way,
    )
    if problem := booking.problem():
        raise CellError(problem)
    return booking


def _node(row: Row, end: str, streets: Streets) -> str:
    if not row.text(end) and (row.text(f"{end}_lat") or row.text(f"{end}_lon")):
        return snap(streets, row.number(f"{end}_lat"), row.number(f"{end}_lon"), end)
    return find_node(streets, row.required(end), end)


def _zones(path: Path, streets: Streets, shapes: Path | None) -> Mapping[str, Sequence[str]]:
    if shapes:
        from odt_stream.formats.tables.zones import read_zones

        return read_zones(shapes, streets)
    if not streets.zones:
        raise InputError(f"{path} gives zones in place of positions. Pass their shapes as --zones.")
    zones = defaultdict(list)
    for name, zone, usable in zip(streets.ids, streets.zones, streets.in_core, strict=True):
        if usable:
            zones[zone].append(name)
    return zones


def _nodes_in_zones(
    row: Row, zones: Mapping[str, Sequence[str]], rng: random.Random
) -> tuple[str, str]:
    """A random node in each zone, and two different ones where the zones allow."""
    nodes: list[str] = []
    for end in _ENDS:
        zone = row.required(f"{end}_zone")
        if not (choices := zones.get(zone) or zones.get(zone.removesuffix(".0"))):
            raise CellError(f'the {end} zone "{zone}" has no street of the network')
        drawn = rng.sample(choices, min(2, len(choices)))
        nodes.append(drawn[-1] if drawn[0] in nodes else drawn[0])
    return nodes[0], nodes[1]


def _bad_row(position: int, name: str, row: Row, reason: str, calendar: Calendar) -> BadRow:
    try:
        time_ms = calendar.read(row, "time")
    except CellError:
        time_ms = None
    origin, destination = (
        row.text(end)
        or row.text(f"{end}_zone")
        or f"{row.text(f'{end}_lat')},{row.text(f'{end}_lon')}".strip(",")
        for end in _ENDS
    )
    return BadRow(position, name, reason, time_ms, origin, destination, row.text("seats"))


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
