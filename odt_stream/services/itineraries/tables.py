"""The tables of travellers, car parks, capacities and reports of stock."""

import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.times import Calendar, refuse_serial_days
from odt_stream.network.transit.timetable import Timetable
from odt_stream.protocol.codec import adapter, first_problem
from odt_stream.services.itineraries.messages import Stock, Travel
from odt_stream.services.itineraries.solving.supply import Capacities, Lot

_ENDS = ("origin", "destination")
_TIMES = ("time", "earliest_departure", "latest_arrival")
_NUMBERS = ("max_walk_m", "walk_speed_mps", "min_transfer_s", "destination_parking")


def travellers_calendar(path: Path, day_first: bool | None = None) -> Calendar:
    """The one that the table's own dates suggest."""
    table = _travellers_table(path)
    times = (row.text(column) for row in table for column in _TIMES)
    return Calendar.starting_with(times, day_first)


def read_travellers(path: Path, calendar: Calendar, **usual: Any) -> list[tuple[int, Travel]]:
    """Each request with the time at which it is made. Its places and limits are checked only then.

    `usual` gives fields for the rows that leave them open.
    """
    return _travellers_table(path).read(lambda row: _travel(row, calendar, usual), unique="id")


def read_parking(path: Path) -> list[Lot]:
    def lot(row: Row) -> Lot:
        return Lot(
            row.required("id"),
            row.text("name") or row.text("id"),
            row.number("lat", -90, 90),
            row.number("lon", -180, 180),
            row.count("spaces") if row.has("spaces") else None,
            row.optional_number("fee", 0, 100_000) or 0,
        )

    return Table(path, ("id", "lat", "lon")).read(lot, unique="id")


def read_capacities(path: Path, timetable: Timetable) -> Capacities:
    """A row gives the seats of a trip or a route, or the boardings at a stop. `*` is any."""
    found = Capacities()
    columns: dict[str, tuple[dict[str, int], Collection[str]]] = {
        "trip": (found.trip_seats, {trip.id for trip in timetable.trips}),
        "route": (found.route_seats, {"*", *timetable.route_names}),
        "stop": (found.stop_boardings, {"*", *timetable.stop_index}),
    }

    def note(row: Row) -> None:
        named = [column for column in columns if row.text(column)]
        if len(named) != 1:
            raise CellError("it must name one trip, route or stop")
        (limits, known), name = columns[named[0]], row.text(named[0])
        if name not in known:
            raise CellError(f'the {named[0]} "{name}" is not in the timetable')
        names = [name]
        if named == ["stop"] and name != "*":
            names = [timetable.stops[s].id for s in timetable.platforms(timetable.stop_index[name])]
        if name in limits:
            raise CellError(f'the {named[0]} "{name}" has a capacity already')
        limits.update(dict.fromkeys(names, row.count("capacity")))

    Table(path, *((column, "capacity") for column in columns)).read(note)
    return found


def read_stock(
    path: Path, stations: Collection[str], calendar: Calendar
) -> list[tuple[int, Stock]]:
    def report(row: Row) -> tuple[int, Stock]:
        if (station := row.required("station")) not in stations:
            raise CellError(f'there is no station "{station}"')
        docks = row.count("docks") if row.has("docks") else None
        stock = Stock(station, row.count("vehicles"), docks)
        return calendar.parse(row.required("time"), "time"), stock

    return Table(path, ("time", "station", "vehicles")).read(report)


def _travellers_table(path: Path) -> Table:
    coordinates = [f"{end}_{axis}" for end in _ENDS for axis in ("lat", "lon")]
    table = Table(path, *(("id", "time", *ends, "latest_arrival") for ends in (_ENDS, coordinates)))
    refuse_serial_days(table)
    return table


def _travel(row: Row, calendar: Calendar, usual: dict[str, Any]) -> tuple[int, Travel]:
    def time_ms(column: str) -> int:
        return calendar.parse(row.required(column), column)

    fields = usual | {"id": row.text("id"), "wheelchair": row.flag("wheelchair")}
    fields |= {end: _place(row, end) for end in _ENDS}
    fields["latest_arrival_s"] = time_ms("latest_arrival") / 1000
    if row.has("earliest_departure"):
        fields["earliest_departure_s"] = time_ms("earliest_departure") / 1000
    fields |= {name: row.text(name) for name in ("weights", "car", "bike") if row.has(name)}
    fields |= {name: row.number(name) for name in _NUMBERS if row.has(name)}
    fields |= {n: _names(row, n) for n in ("modes", "avoid_routes", "passes") if row.has(n)}
    if row.has("max_legs"):
        fields["max_legs"] = row.count("max_legs")
    try:
        return time_ms("time"), adapter(Travel).validate_python(fields)
    except ValidationError as error:
        raise CellError(first_problem(error)) from None


def _place(row: Row, end: str) -> str:
    if row.has(end) or not row.has(f"{end}_lat"):
        return row.required(end)
    return f"{row.number(f'{end}_lat', -90, 90)},{row.number(f'{end}_lon', -180, 180)}"


def _names(row: Row, column: str) -> Sequence[str]:
    marks = r"[,;\s]" if column == "modes" else "[,;]"
    return [name.strip() for name in re.split(marks, row.text(column)) if name.strip()]
