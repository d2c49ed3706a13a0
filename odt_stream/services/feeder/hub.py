"""The hub of a feeder, and which rows of demand are its parties."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import ClassVar

from odt_stream.formats.places import find_node
from odt_stream.formats.tables.table import CellError, Row
from odt_stream.model.errors import InputError
from odt_stream.model.request import Booking, Direction
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.timetable import Timetable
from odt_stream.services.feeder.terms import HUB_NAME, Hub

AT_THE_HUB_M = 800


def find_hub(place: str, streets: Streets, timetable: Timetable) -> "Airport":
    """It may lie beyond the streets, since no taxi goes there."""
    assert streets.projection
    stop = None
    if place.startswith("stop:"):
        if (stop := timetable.stop_index.get(place[5:])) is None:
            alike = [s for s in timetable.stops if place[5:].casefold() in s.name.casefold()]
            hint = f" Try stop:{alike[0].id} ({alike[0].name})." if alike else ""
            raise InputError(f'The airport "{place}" is not in the timetable.{hint}')
        lat, lon = timetable.stops[stop].lat, timetable.stops[stop].lon
    elif point := _point(place, streets):
        lat, lon = point
    else:
        raise InputError(f'The airport "{place}" is not stop:ID, a node of the network or LAT,LON.')
    node, _ = streets.snap(*streets.projection.to_plane(lat, lon))
    return Airport(place, lat, lon, streets.ids[node], stop)


class Airport(Hub):
    """The hub, as the reader of the demand sees it."""

    setting: ClassVar[str] = "airport"

    def direction_of(self, row: Row, streets: Streets) -> Direction | None:
        """An end that is left empty, or that names the hub, is the hub."""
        ends_m = []
        for end in ("origin", "destination"):
            place = row.text(end)
            if not place and (row.text(f"{end}_lat") or row.text(f"{end}_lon")):
                place = f"{row.number(f'{end}_lat')},{row.number(f'{end}_lon')}"
            ends_m.append(
                -1 if place in ("", HUB_NAME, self.place) else _apart_m(place, streets, self)
            )
        may_leave = ends_m[0] < 0 or bool(row.text("earliest_pickup"))
        may_go = ends_m[1] < 0 or bool(row.text("latest_dropoff"))
        return _direction(ends_m[0], ends_m[1], may_leave, may_go)

    def as_party(self, booking: Booking, streets: Streets) -> Booking:
        """For demand that was made without a thought of the hub."""
        origin_m, destination_m = (
            _apart_m(node, streets, self) for node in (booking.origin, booking.destination)
        )
        timed = booking.earliest_pickup_ms is not None, booking.latest_dropoff_ms is not None
        direction = _direction(origin_m, destination_m, *timed)
        return replace(booking, feeder=booking.feeder or direction)


def _direction(
    origin_m: float, destination_m: float, may_leave: bool, may_go: bool
) -> Direction | None:
    """A ride that is only near the hub, and has no time of its own there, is an ordinary one."""
    if min(origin_m, destination_m) > AT_THE_HUB_M:
        return None
    if origin_m < destination_m:
        return "from_hub" if may_leave else None
    return "to_hub" if may_go else None


def _apart_m(place: str, streets: Streets, hub: Hub) -> float:
    assert streets.projection
    point, to_plane = _point(place, streets), streets.projection.to_plane
    return math.dist(to_plane(*point), to_plane(hub.lat, hub.lon)) if point else math.inf


def _point(place: str, streets: Streets) -> tuple[float, float] | None:
    assert streets.projection
    if place not in streets.index:
        with suppress(ValueError):
            lat, lon = map(float, place.split(","))
            return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else None
    with suppress(CellError):
        node = streets.index[find_node(streets, place, "place")]
        return streets.projection.to_globe(float(streets.x[node]), float(streets.y[node]))
    return None
