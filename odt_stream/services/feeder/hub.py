"""The hub of a feeder, and which rows of demand are its parties."""

import math
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from odt_stream.formats.tables.table import Row
from odt_stream.model.errors import InputError
from odt_stream.model.request import Booking, Direction
from odt_stream.network.places import parse_place
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.timetable import Timetable

AT_THE_HUB_M = 800
HUB_NAME = "airport"
"""Stands for the hub as the origin or destination of a booking."""


@dataclass(frozen=True)
class Airport:
    """The hub. It may lie beyond the streets, since no taxi goes there."""

    setting: ClassVar[str] = "airport"

    place: str
    """As the user wrote it."""
    lat: float
    lon: float
    node: str
    """The nearest of the streets, however far that is."""
    stop: int | None

    @classmethod
    def at(cls, place: str, streets: Streets, timetable: Timetable) -> Self:
        assert streets.projection
        _, _, lat, lon, stop = parse_place(place, "airport", [streets], timetable)
        node, _ = streets.snap(*streets.projection.to_plane(lat, lon))
        return cls(place, lat, lon, streets.ids[node], stop)

    def direction_of(self, row: Row, streets: Streets) -> Direction | None:
        """An end that is left empty, or that names the hub, is the hub."""
        ends_m = []
        for end in ("origin", "destination"):
            place = row.text(end)
            if not place and (row.text(f"{end}_lat") or row.text(f"{end}_lon")):
                place = f"{row.number(f'{end}_lat')},{row.number(f'{end}_lon')}"
            ends_m.append(
                -1 if place in ("", HUB_NAME, self.place) else self._apart_m(place, streets)
            )
        may_leave = ends_m[0] < 0 or bool(row.text("earliest_pickup"))
        may_go = ends_m[1] < 0 or bool(row.text("latest_dropoff"))
        return _direction(ends_m[0], ends_m[1], may_leave, may_go)

    def as_party(self, booking: Booking, streets: Streets) -> Booking:
        """Mark a booking that was read before the hub was known, if it goes there or back."""
        origin_m, destination_m = (
            self._apart_m(node, streets) for node in (booking.origin, booking.destination)
        )
        timed = booking.earliest_pickup_ms is not None, booking.latest_dropoff_ms is not None
        direction = _direction(origin_m, destination_m, *timed)
        return replace(booking, feeder=booking.feeder or direction)

    def _apart_m(self, place: str, streets: Streets) -> float:
        assert streets.projection
        try:
            _, _, lat, lon, _ = parse_place(place, "place", [streets])
        except InputError:
            return math.inf
        to_plane = streets.projection.to_plane
        return math.dist(to_plane(lat, lon), to_plane(self.lat, self.lon))


def _direction(
    origin_m: float, destination_m: float, may_leave: bool, may_go: bool
) -> Direction | None:
    """A ride that is only near the hub, and has no time of its own there, is an ordinary one."""
    if min(origin_m, destination_m) > AT_THE_HUB_M:
        return None
    if origin_m < destination_m:
        return "from_hub" if may_leave else None
    return "to_hub" if may_go else None
