"""The fleet table. Any bad row refuses the file, since a smaller fleet would mislead."""

from pathlib import Path

from odt_stream.formats.tables.places import find_node
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.units import to_ms
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router


def read_fleet(path: Path, router: Router, calendar: Calendar) -> list[Vehicle]:
    table = Table(path, ("id", "start", "capacity"))
    lines: dict[str, int] = {}

    def vehicle(row: Row) -> Vehicle:
        read = _vehicle(row, router, calendar)
        if lines.setdefault(read.id, row.line) != row.line:
            raise CellError(f'the id "{read.id}" is already used in row {lines[read.id]}')
        return read

    if not (fleet := table.read(vehicle)):
        raise InputError(f"{path} has no vehicles.")
    return fleet


def _vehicle(row: Row, router: Router, calendar: Calendar) -> Vehicle:
    streets = router.streets
    vehicle = Vehicle(
        row.required("id"),
        find_node(streets, row.required("start"), "start"),
        row.count("capacity"),
        row.count("wheelchairs", 0),
        row.optional_number("cost_per_km", 0, 1e6),
        row.optional_number("range_m", 0, 1e9),
        calendar.read(row, "shift_start"),
        calendar.read(row, "shift_end"),
        find_node(streets, row.text("end"), "end") if row.text("end") else None,
        row.optional_number("radius_m", 0, 1e9),
        _duration_ms(row, "first_mile_bound_s"),
        _duration_ms(row, "lead_time_s"),
    )
    if vehicle.capacity == 0:
        raise CellError("capacity is 0, and a vehicle needs at least one seat")
    home = router.direct(streets.index[vehicle.start], streets.index[vehicle.end or vehicle.start])
    if home is None:
        raise CellError("no street leads from start to end")
    if vehicle.shift_end_ms is not None:
        shift_ms = vehicle.shift_end_ms - (vehicle.shift_start_ms or 0)
        if shift_ms <= 0:
            raise CellError("shift_end is not after shift_start (write 02:00 next day as 26:00)")
        if shift_ms < home[0]:
            raise CellError("the shift is too short to drive from start to end")
    return vehicle


def _duration_ms(row: Row, column: str) -> int | None:
    seconds = row.optional_number(column, 0, 1e6)
    return None if seconds is None else to_ms(seconds)
