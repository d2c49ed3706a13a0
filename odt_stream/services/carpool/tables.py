"""The tables of carpool offers and requests, and areas as people write them."""

from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, cast

from pydantic import ValidationError

from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.formats.tables.times import Calendar, refuse_serial_days
from odt_stream.formats.tables.zones import read_shapes
from odt_stream.model.errors import InputError
from odt_stream.protocol.codec import adapter, first_problem
from odt_stream.services.carpool.messages import Posted, Side
from odt_stream.services.carpool.trips import Area, Nearby, Offer, Request, Shapes


def trips_table(path: Path, *more_columns: str) -> Table:
    table = Table(path, ("id", *more_columns, "origin", "destination"))
    refuse_serial_days(table)
    return table


def read_area(text: str, folder: Path | None = None) -> Area:
    """`MINUTES`, `MINUTES@PLACE`, or a file of polygons if there is a folder to look in."""
    minutes, _, place = text.partition("@")
    try:
        number = float(minutes.replace(",", "."))
    except ValueError:
        if folder and (folder / text).is_file():
            return Shapes([rings for _, rings in read_shapes(folder / text)])
        forms = ", MINUTES@PLACE or a file that exists" if folder else " or MINUTES@PLACE"
        raise InputError(f'The area "{text}" must be MINUTES{forms}.') from None
    return Nearby(number, place or None)


def offer_of(row: Row, usual: Offer) -> Offer:
    """Its time, and whatever the row leaves open, are those of `usual`."""
    cap_s = row.optional_number("max_detour_s", 0, 86_400)
    cap_s = usual.max_detour_s if cap_s is None else cap_s
    return Offer(row.required("origin"), row.required("destination"), usual.at_ms, cap_s)


def request_of(row: Row, usual: Request, area: Callable[[str], Area] = read_area) -> Request:
    """Its time, and whatever the row leaves open, are those of `usual`."""
    request = replace(usual, origin=row.required("origin"), destination=row.required("destination"))
    readers: Any = {"pickup_area": area, "dropoff_area": area, "before": str, "after": str}
    return replace(request, **{c: read(row.text(c)) for c, read in readers.items() if row.has(c)})


def read_carpools(path: Path, side: Side, calendar: Calendar) -> list[Posted]:
    """For a run. Places are looked up when a trip is matched, where a bad one is its reason."""

    def posted(row: Row) -> Posted:
        about = {"id": row.text("id"), "leaves_ms": calendar.parse(row.required("time"), "time")}
        try:
            is_offer = side == "offer"
            trip = (
                offer_of(row, Offer("", "", 0)) if is_offer else request_of(row, Request("", "", 0))
            )
            fields = {name: value for name, value in asdict(trip).items() if name != "at_ms"}
            about[side] = fields | {"id": row.text("id")}
            return cast(Posted, adapter(Posted).validate_python(about))
        except InputError as error:
            raise CellError(str(error).removesuffix(".")) from None
        except ValidationError as error:
            raise CellError(first_problem(error)) from None

    return trips_table(path, "time").read(posted, unique="id")
