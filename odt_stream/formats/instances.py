"""Li & Lim's pickup-and-delivery instances and Cordeau's dial-a-ride instances.

Both are points on a plane where a unit of distance takes a unit of time. Here a unit is a
kilometre and a minute, on a complete graph. The instances are static, so every booking is made at
midnight, and the instance's time 0 is an hour later.
"""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from odt_stream.formats.tables.demand import Demand
from odt_stream.formats.tables.table import CellError, Row
from odt_stream.model.errors import InputError
from odt_stream.model.request import Booking
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.streets import Edges, Streets

OPENS_MS = 3_600_000
"""The time of day that stands for an instance's time 0."""

_UNIT_M, _UNIT_MS = 1000, 60_000
_MAX_COORDINATE = 5_000  # so that the longest edge fits 32 bits of centimetres
_MAX_TIME = 1_000_000
_MAX_POINTS = 2_100

_LI_LIM_HEAD = ("vehicles", "capacity", "speed")
_LI_LIM_ROW = ("id", "x", "y", "load", "earliest", "latest", "service", "pickup", "delivery")
_CORDEAU_HEAD = ("vehicles", "stops", "duration", "capacity", "ride_time")
_CORDEAU_ROW = ("id", "x", "y", "service", "load", "earliest", "latest")

log = logging.getLogger(__name__)

_Line = tuple[int, list[str]]


class Instance(NamedTuple):
    streets: Streets
    demand: Demand
    fleet: list[Vehicle]


class _Point(NamedTuple):
    line: int
    id: int
    x: float
    y: float
    load: int
    earliest_ms: int
    latest_ms: int
    service_ms: int
    delivery: int


def is_instance(path: Path) -> bool:
    """Whether a file opens with a line of three or five numbers, as no TOML file can."""
    try:
        with path.open("rb") as file:
            cells = file.read(1024).decode("utf-8-sig", "replace").strip().splitlines()[0].split()
        return len([float(cell) for cell in cells]) in (len(_LI_LIM_HEAD), len(_CORDEAU_HEAD))
    except (OSError, IndexError, ValueError):
        return False


def read_instance(path: Path) -> Instance:
    """Nodes keep their ids, and a request is named after its pickup's."""
    text = path.read_text("utf-8-sig", "replace")
    lines = [(n, line.split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    if not 4 <= len(lines) <= _MAX_POINTS:
        raise InputError(
            f"{path} has {len(lines) - 1:,} points, and must have from 3 to {_MAX_POINTS - 1:,}."
        )
    read = _read_li_lim if len(lines[0][1]) == len(_LI_LIM_HEAD) else _read_cordeau
    try:
        return read(path, lines[0], lines[1:])
    except CellError as error:
        raise _error(path, lines[0][0], error) from None


def _read_li_lim(path: Path, first: _Line, lines: Sequence[_Line]) -> Instance:
    head, points = _row(first, _LI_LIM_HEAD), _points(path, lines, _LI_LIM_ROW)
    pairs = [(point.id, point.delivery) for point in points[1:] if point.delivery]
    demand = _demand(path, points, pairs, None)
    return Instance(_complete_graph(points), demand, _fleet(head, points[0], points[0].latest_ms))


def _read_cordeau(path: Path, first: _Line, lines: Sequence[_Line]) -> Instance:
    """The limit on a route's duration becomes a shift that starts when the depot opens."""
    head, points = _row(first, _CORDEAU_HEAD), _points(path, lines, _CORDEAU_ROW)
    stops = head.count("stops")
    if stops % 2 or len(points) - stops not in (1, 2):
        raise CellError(f"it announces {stops} stops, but {len(points) - 1} rows follow the depot")
    depot, closing = points[0], points[-1] if len(points) == stops + 2 else points[0]
    points = points[: stops + 1]
    pairs = [(pickup, pickup + stops // 2) for pickup in range(1, stops // 2 + 1)]
    demand = _demand(path, points, pairs, _duration_ms(head, "ride_time"))
    end_ms = min(closing.latest_ms, depot.earliest_ms + _duration_ms(head, "duration"))
    if late := sum(point.earliest_ms > end_ms for point in points):
        log.warning("%s: %d stops open after every shift has ended.", path, late)
    return Instance(_complete_graph(points), demand, _fleet(head, depot, end_ms))


def _points(path: Path, lines: Sequence[_Line], columns: Sequence[str]) -> list[_Point]:
    points = []
    for expected, line in enumerate(lines):
        try:
            row = _row(line, columns)
            if row.count("id") != expected:
                raise CellError(f"id is {row.text('id')}, where {expected} is next")
            point = _Point(
                row.line,
                expected,
                row.number("x", -_MAX_COORDINATE, _MAX_COORDINATE),
                row.number("y", -_MAX_COORDINATE, _MAX_COORDINATE),
                round(row.number("load", -1_000_000, 1_000_000)),
                OPENS_MS + _duration_ms(row, "earliest"),
                OPENS_MS + _duration_ms(row, "latest"),
                round(row.number("service", 0, 10_000) * _UNIT_MS),
                row.count("delivery", 0),
            )
            if point.latest_ms < point.earliest_ms:
                raise CellError("latest is before earliest")
        except CellError as error:
            raise _error(path, line[0], error) from None
        points.append(point)
    return points


def _demand(
    path: Path, points: Sequence[_Point], pairs: Sequence[tuple[int, int]], ride_ms: int | None
) -> Demand:
    unpaired = set(range(1, len(points)))
    bookings: list[Booking] = []
    for start, end in pairs:
        pickup = points[start]
        if start == end or not {start, end} <= unpaired:
            raise _error(path, pickup.line, f"its delivery {end} is missing or already taken")
        unpaired -= {start, end}
        dropoff = points[end]
        if pickup.load <= 0 or dropoff.load != -pickup.load:
            raise _error(path, pickup.line, f"it loads {pickup.load}, and {end} {dropoff.load}")
        booking = Booking(
            len(bookings),
            str(start),
            0,
            str(start),
            str(end),
            seats=pickup.load,
            earliest_pickup_ms=pickup.earliest_ms,
            latest_pickup_ms=pickup.latest_ms,
            earliest_dropoff_ms=dropoff.earliest_ms,
            latest_dropoff_ms=dropoff.latest_ms,
            # Cordeau counts a ride from the end of the pickup's service, and we from its start.
            max_ride_ms=None if ride_ms is None else ride_ms + pickup.service_ms,
            pickup_dwell_ms=pickup.service_ms,
            dropoff_dwell_ms=dropoff.service_ms,
        )
        bookings.append(booking)
    if unpaired:
        raise _error(path, points[min(unpaired)].line, "no pickup names this delivery")
    return Demand(bookings, [])


def _fleet(head: Row, depot: _Point, end_ms: int) -> list[Vehicle]:
    vehicles, capacity = head.count("vehicles"), head.count("capacity")
    if not (vehicles and capacity):
        raise CellError("there must be at least one vehicle, with a capacity of at least 1")
    return [
        Vehicle(
            f"v{n}", "0", capacity, shift_start_ms=depot.earliest_ms, shift_end_ms=end_ms, end="0"
        )
        for n in range(vehicles)
    ]


def _complete_graph(points: Sequence[_Point]) -> Streets:
    """Times are rounded up, so that what is feasible here is feasible in the instance."""
    x, y = np.array([(point.x, point.y) for point in points]).T
    tail, head = np.indices((len(points),) * 2).reshape(2, -1)
    units = np.hypot(x[tail] - x[head], y[tail] - y[head])
    time_ms, length_cm = np.ceil(units * _UNIT_MS), np.round(units * _UNIT_M * 100)
    edges = Edges.build(len(points), tail, head, time_ms, length_cm)
    return Streets([str(point.id) for point in points], x * _UNIT_M, y * _UNIT_M, edges)


def _row(line: _Line, columns: Sequence[str]) -> Row:
    number, cells = line
    if len(cells) != len(columns):
        raise CellError(f"it has {len(cells)} values, and should have: {' '.join(columns)}")
    return Row(number, cells, {name: position for position, name in enumerate(columns)})


def _duration_ms(row: Row, column: str) -> int:
    return round(row.number(column, 0, _MAX_TIME) * _UNIT_MS)


def _error(path: Path, line: int, problem: object) -> InputError:
    return InputError(f"{path}, line {line}: {problem}.")
