"""A run's tables of carpool offers and requests."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from odt_stream.formats.table import CellError, Row, Table
from odt_stream.formats.times import Calendar
from odt_stream.protocol.carpools import Posted, Side
from odt_stream.protocol.codec import adapter, first_problem


def read_carpools(path: Path, side: Side, calendar: Calendar) -> list[Posted]:
    """Places are looked up only when a trip is matched, where a bad one is its reason."""
    table = Table(path)
    table.require(("id", "time", "origin", "destination"))
    trips: dict[str, Posted] = {}
    for row in table:
        try:
            if (name := row.required("id")) in trips:
                raise CellError(f'the id "{name}" is used twice')
            leaves_ms = calendar.parse(row.required("time"), "time")
            fields = {"id": name, "leaves_ms": leaves_ms, side: _trip(row, side)}
            trips[name] = adapter(Posted).validate_python(fields)
        except CellError as error:
            raise table.error(row, error) from None
        except ValidationError as error:
            raise table.error(row, first_problem(error)) from None
    return list(trips.values())


def _trip(row: Row, side: Side) -> dict[str, Any]:
    trip: dict[str, Any] = {name: row.required(name) for name in ("id", "origin", "destination")}
    if side == "offer":
        return trip | {"max_detour_s": row.optional_number("max_detour_s", 0, 86_400)}
    trip |= {name: row.text(name) for name in ("before", "after") if row.has(name)}
    return trip | {n: _area(row, n) for n in ("pickup_area", "dropoff_area") if row.has(n)}


def _area(row: Row, column: str) -> dict[str, Any]:
    minutes, _, place = row.text(column).partition("@")
    minutes = minutes.replace(",", ".")
    if not minutes.replace(".", "", 1).isdecimal():
        raise CellError(f'{column} is "{row.text(column)}", and must be MINUTES or MINUTES@PLACE')
    return {"minutes": float(minutes), "around": place or None}
