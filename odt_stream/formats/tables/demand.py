"""The demand table. A bad row is kept as such, and only a bad file stops the run."""

import logging
import math
import random
import re
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odt_stream.formats.tables.booking_times import BookingTimes
from odt_stream.formats.tables.demand_layouts import (
    BY_NODE,
    BY_POSITION,
    BY_ZONE,
    require_both_ends,
)
from odt_stream.formats.tables.demand_table import DemandTable
from odt_stream.formats.tables.demand_table import Hub as Hub
from odt_stream.formats.tables.demand_table import Reading as Reading
from odt_stream.formats.tables.places import OffMapError, find_node, snap
from odt_stream.formats.tables.table import AmbiguousError, CellError, Row
from odt_stream.formats.tables.times import MAX_MS, Calendar, Window
from odt_stream.model.errors import InputError
from odt_stream.model.request import BadRow, Booking, Direction
from odt_stream.model.units import to_ms
from odt_stream.network.places import parse_node, parse_position
from odt_stream.network.roads.streets import Streets

_ENDS = ("origin", "destination")
_ROWS_REPORTED = 5
_POINT = re.compile(r"point\s*\(\s*(\S+)\s+([^\s)]+)\s*\)", re.IGNORECASE)
_CANCELLED = re.compile(r"(?<!not )cancel", re.IGNORECASE)
_NO_SHOW = re.compile(r"no[ _-]?show", re.IGNORECASE)
_NOTICE_OF_PICKUP_MS, _NOTICE_OF_ARRIVAL_MS = 3_600_000, 3 * 3_600_000
"""How long before a ride its booking is known, if that was made before the window."""

log = logging.getLogger(__name__)


class Snapping(NamedTuple):
    """How far the positions of the rows are from the nodes that serve them."""

    median_m: float
    most_m: float


@dataclass(frozen=True)
class Demand:
    bookings: list[Booking]
    bad_rows: list[BadRow]
    calendar: Calendar = Calendar()  # noqa: RUF009  (it is frozen)
    snapping: Snapping | None = field(default=None, compare=False)

    @property
    def rows(self) -> int:
        return len(self.bookings) + len(self.bad_rows)

    def within(self, window: Window) -> "Demand":
        """The rides that are wanted in the window, whenever they were booked."""

        def is_wanted(row: Booking | BadRow) -> bool:
            wanted_ms = row.wanted_ms if isinstance(row, Booking) else row.time_ms
            return wanted_ms is None or window.holds(wanted_ms)

        kept = self.keeping(is_wanted)
        return replace(kept, bookings=[_made_in_time(row, window) for row in kept.bookings])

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


def read_demand(path: Path, streets: Streets, reading: Reading | None = None) -> Demand:
    reading = reading or Reading()
    return demand_on(streets, DemandTable(path, reading), reading.hub)


def demand_on(streets: Streets, source: DemandTable, hub: Hub | None) -> Demand:
    table, path = source.table, source.table.path
    if not hub:
        require_both_ends(table)
    reader = _BookingReader(source, streets, hub)
    demand = Demand([], [], source.times.calendar)
    has_ids = table.has("id")
    lines: dict[str, int] = {}
    off_map: list[Row] = []
    rows_off_map = 0
    reports: list[InputError] = []
    for position, (number, row) in enumerate(source.rows()):
        name = row.text("id") if has_ids else str(number)
        try:
            if not name:
                raise CellError("id is empty")
            if has_ids and lines.setdefault(name, row.line) != row.line:
                raise CellError(f'the id "{name}" is already used in row {lines[name]}')
            demand.bookings.append(reader.booking(position, number, name, row))
        except AmbiguousError as error:
            raise table.error(row, error) from None
        except CellError as error:
            demand.bad_rows.append(_bad_row(position, name, row, str(error), source.times))
            if len(reports) < _ROWS_REPORTED:
                reports.append(table.error(row, error))
            if isinstance(error, OffMapError) and (rows_off_map := rows_off_map + 1) <= 100:
                off_map.append(row)
    rows = demand.rows
    if not rows:
        raise source.no_requests()
    if rows_off_map > rows / 2:
        cause = _likely_cause(off_map, streets)
        raise InputError(f"{path}: {rows_off_map:,} of {rows:,} rows are off the network. {cause}")
    if rows > 1 and not demand.bookings:
        raise InputError(f"{reports[0]} No other row can be used either.")
    for report in reports:
        log.warning("%s The row is kept as invalid.", report)
    if more := len(demand.bad_rows) - len(reports):
        rest = "1 more row is" if more == 1 else f"{more:,} more rows are"
        log.warning("%s: %s invalid. See requests.csv.", path, rest)
    reader.give_notices()
    return replace(demand, snapping=reader.snapping())


class _BookingReader:
    """Makes bookings of rows, and keeps count of what the user should be told about them."""

    def __init__(self, source: DemandTable, streets: Streets, hub: Hub | None) -> None:
        self._source, self._streets, self._hub = source, streets, hub
        table = source.table
        by_zone = table.has(*BY_ZONE) and not (table.has(*BY_NODE) or table.has(*BY_POSITION))
        self._zones = nodes_by_zone(table.path, streets, source.reading.zones) if by_zone else None
        self._moved_m = array("d")
        self._statuses: Counter[str] = Counter()
        self._notices: dict[str, list[int]] = {}
        """For each, its first row and how many rows it is true of."""

    def booking(self, position: int, number: int, name: str, row: Row) -> Booking:
        source, moved_m = self._source, list[float]()
        ends, way = self._ends(number, row, moved_m)
        times = source.times.read(row)
        max_ride_s = row.optional_number("max_ride_s", 0, 1e8)
        dwell_s = row.optional_number("dwell_s", 0, 86_400)
        dwell_ms = None if dwell_s is None else to_ms(dwell_s)
        status = row.text("booking_status")
        no_show = row.flag("no_show") or bool(status and _NO_SHOW.search(status))
        if status and not no_show and _CANCELLED.search(status):
            times.setdefault("cancel_time", times["time"])
        booking = Booking(
            position,
            name,
            times["time"],
            *ends,
            # Taxi drivers key in the number of passengers, and 0 means that they did not.
            max(row.count("seats", 1), 1 if source.layout == "tlc" else 0),
            row.count("wheelchairs", 0),
            earliest_pickup_ms=times.get("earliest_pickup"),
            latest_pickup_ms=times.get("latest_pickup"),
            latest_dropoff_ms=times.get("latest_dropoff"),
            max_ride_ms=None if max_ride_s is None else to_ms(max_ride_s),
            pickup_dwell_ms=dwell_ms,
            dropoff_dwell_ms=dwell_ms,
            cancel_ms=times.get("cancel_time"),
            no_show=no_show,
            feeder=way,
            arrive_by_ms=times.get("arrive_by"),
            door_to_door=row.flag("door_to_door"),
        )
        if problem := booking.problem():
            raise CellError(problem)
        self._moved_m.extend(moved_m)
        if status:
            kind = "cancelled" if booking.cancel_ms is not None else "an ordinary request"
            self._statuses[f'"{status}" as {"a no-show" if no_show else kind}'] += 1
        if column := source.times.on_a_later_day(row, times):
            self._note(row, f"{column} has no date, and is read as on a later day than time")
        if _looks_like_an_appointment(booking):
            self._note(
                row,
                "the ride starts when it is booked, hours before its latest_dropoff. "
                "For an appointment, pass --column arrive_by=latest_dropoff",
            )
        known = _made_in_time(booking, source.window)
        if known is not booking:
            self._note(row, "the ride was booked before the run starts, and counts as booked later")
        return known

    def snapping(self) -> Snapping | None:
        moved_m = self._moved_m
        return Snapping(float(np.median(moved_m)), max(moved_m)) if moved_m else None

    def give_notices(self) -> None:
        path = self._source.table.path
        for text, (line, rows) in self._notices.items():
            more = f" and {rows - 1:,} more" if rows > 1 else ""
            log.info("%s, row %d%s: %s.", path, line, more, text)
        if statuses := self._statuses:
            counts = [f"{kind} ({rows:,})" for kind, rows in statuses.most_common(12)]
            more = ", and others" if len(statuses) > len(counts) else ""
            log.info("%s: statuses are read as follows: %s%s.", path, ", ".join(counts), more)

    def _note(self, row: Row, text: str) -> None:
        self._notices.setdefault(text, [row.line, 0])[1] += 1

    def _ends(
        self, number: int, row: Row, moved_m: list[float]
    ) -> tuple[tuple[str, str], Direction | None]:
        if self._zones is not None:
            rng = random.Random(f"{self._source.reading.seed}:zone:{number}")
            return _nodes_in_zones(row, self._zones, rng), None
        hub = self._hub
        way = hub.direction_of(row, self._streets) if hub else None
        return (
            hub.node if hub and way == "from_hub" else self._node(row, "origin", moved_m),
            hub.node if hub and way == "to_hub" else self._node(row, "destination", moved_m),
        ), way

    def _node(self, row: Row, end: str, moved_m: list[float]) -> str:
        streets, position = self._streets, None
        if not row.text(end) and (row.text(f"{end}_lat") or row.text(f"{end}_lon")):
            position = row.number(f"{end}_lat"), row.number(f"{end}_lon")
        elif parse_node(streets, place := row.required(end)) is None:
            point = _POINT.fullmatch(place)
            position = parse_position(f"{point[2]},{point[1]}" if point else place)
        if position is None:
            return find_node(streets, row.text(end), end)
        name = snap(streets, *position, end)
        assert streets.projection
        node = streets.index[name]
        at = streets.x[node], streets.y[node]
        moved_m.append(math.dist(streets.projection.to_plane(*position), at))
        return name


def _looks_like_an_appointment(booking: Booking) -> bool:
    is_timed = booking.feeder or booking.earliest_pickup_ms or booking.arrive_by_ms
    due_ms = booking.latest_dropoff_ms
    return not is_timed and due_ms is not None and due_ms - booking.time_ms > _NOTICE_OF_ARRIVAL_MS


def _made_in_time(booking: Booking, window: Window) -> Booking:
    """One made before the window counts as made at its start, or early enough to be reached."""
    if booking.time_ms >= max(window.start_ms, 0):
        return booking
    by_pickup = booking.earliest_pickup_ms is not None and booking.feeder is None
    needed_ms = booking.wanted_ms - (_NOTICE_OF_PICKUP_MS if by_pickup else _NOTICE_OF_ARRIVAL_MS)
    time_ms = int(max(min(window.start_ms, needed_ms), 0))
    if time_ms <= booking.time_ms:
        return booking
    cancel_ms = None if booking.cancel_ms is None else max(booking.cancel_ms, time_ms)
    return replace(booking, time_ms=time_ms, cancel_ms=cancel_ms)


def nodes_by_zone(path: Path, streets: Streets, shapes: Path | None) -> Mapping[str, Sequence[str]]:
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


def _bad_row(position: int, name: str, row: Row, reason: str, times: BookingTimes) -> BadRow:
    time_ms = None
    with suppress(CellError):
        time_ms = made_ms if 0 <= (made_ms := times.made_ms(row)) <= MAX_MS else None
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
