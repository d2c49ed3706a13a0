"""The fleet table. Any bad row refuses the file, since a smaller fleet would mislead."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from odt_stream.formats.tables.chargers import read_battery
from odt_stream.formats.tables.places import find_node
from odt_stream.formats.tables.shifts import BREAK_TIMES, SHIFT_COLUMNS, ShiftReader
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.time_numbers import settle_time_numbers
from odt_stream.formats.tables.times import Calendar
from odt_stream.formats.tables.unread_columns import name_unread_columns
from odt_stream.model.errors import InputError
from odt_stream.model.shifts import Shift
from odt_stream.model.units import to_ms
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router

_ENDS = ("shift_start", "shift_end")


def read_fleet(
    path: Path, router: Router, calendar: Calendar, is_dated: bool = False
) -> list[Vehicle]:
    """A vehicle may have several rows that differ only in their shifts.

    `is_dated` says that the run will have dates, even if the calendar has none yet.
    """
    table = Table(path, ("id", "start", "capacity"))
    table.needed = "id", "start", "capacity"
    settle_time_numbers(table, (*_ENDS, *BREAK_TIMES))
    name_unread_columns(table, (*_ENDS, *SHIFT_COLUMNS, "wheelchairs"))
    reader = ShiftReader(table, router, calendar, is_dated or bool(calendar.midnight))
    fleet: dict[str, Vehicle] = {}
    rows: dict[str, list[Row]] = {}

    def read(row: Row) -> None:
        vehicle = _vehicle(row, router)
        first, shifts = fleet.get(vehicle.id), _shifts(row, reader)
        if first and not (shifts and first.shifts and replace(first, shifts=()) == vehicle):
            raise CellError(
                f'the id "{vehicle.id}" is already used in row {rows[vehicle.id][0].line}. '
                "Rows of one vehicle must each give a shift, and differ in nothing else"
            )
        fleet[vehicle.id] = replace(vehicle, shifts=(*(first.shifts if first else ()), *shifts))
        rows.setdefault(vehicle.id, []).append(row)

    if not table.read(read):
        raise InputError(f"{path} has no vehicles.")
    for vehicle in fleet.values():
        reader.check(vehicle, rows[vehicle.id])
    return [_simplest(vehicle, rows[vehicle.id], calendar) for vehicle in fleet.values()]


def _vehicle(row: Row, router: Router) -> Vehicle:
    streets = router.streets
    vehicle = Vehicle(
        row.required("id"),
        find_node(streets, row.required("start"), "start"),
        row.count("capacity"),
        row.count("wheelchairs", 0),
        row.optional_number("cost_per_km", 0, 1e6),
        row.optional_number("range_m", 0, 1e9),
        end=find_node(streets, row.text("end"), "end") if row.text("end") else None,
        radius_m=row.optional_number("radius_m", 0, 1e9),
        first_mile_bound_ms=_duration_ms(row, "first_mile_bound_s"),
        lead_time_ms=_duration_ms(row, "lead_time_s"),
        battery=read_battery(row),
    )
    if vehicle.capacity == 0:
        raise CellError("capacity is 0, and a vehicle needs at least one seat")
    if vehicle.end and not router.direct(streets.index[vehicle.start], streets.index[vehicle.end]):
        raise CellError("no street leads from start to end")
    return vehicle


def _shifts(row: Row, reader: ShiftReader) -> tuple[Shift, ...]:
    return (reader.read(row, *_ENDS),) if any(map(row.has, (*_ENDS, *SHIFT_COLUMNS))) else ()


def _simplest(vehicle: Vehicle, rows: Sequence[Row], calendar: Calendar) -> Vehicle:
    """One shift that comes once, with no break, needs no roster. It may be open at either end."""
    if len(vehicle.shifts) != 1:
        return vehicle
    (shift,), (row,) = vehicle.shifts, rows
    has_more = any(map(row.has, SHIFT_COLUMNS))
    if has_more or shift.weekdays or (shift.day and not calendar.midnight):
        return vehicle
    day = (shift.day - calendar.midnight.date()).days if shift.day and calendar.midnight else None
    times_ms = shift.times.start_ms, shift.times.end_ms
    start_ms, end_ms = (
        (ms if day is None else calendar.at(day, ms)) if row.has(column) else None
        for ms, column in zip(times_ms, _ENDS, strict=True)
    )
    return replace(vehicle, shifts=(), shift_start_ms=start_ms, shift_end_ms=end_ms)


def _duration_ms(row: Row, column: str) -> int | None:
    seconds = row.optional_number(column, 0, 1e6)
    return None if seconds is None else to_ms(seconds)
