"""Places as people write them, as nodes for the car or for walking."""

import numpy as np

from odt_stream.journeys.places import find_place
from odt_stream.journeys.planner import Planner
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags
from odt_stream.network.geometry.polygons import within
from odt_stream.network.roads.streets import Streets
from odt_stream.network.walking import MAX_SNAP_M
from odt_stream.services.carpool.search.meeting_points import MeetingPoints
from odt_stream.services.carpool.trips import Shapes


class Gazetteer:
    """`role` says what a place is for, so that an error can name it."""

    def __init__(self, meeting_points: MeetingPoints, planner: Planner | None) -> None:
        self._car, self._foot, self._planner = meeting_points.car, meeting_points.foot, planner

    def by_car(self, text: str, role: str) -> int:
        return self._node(text.strip(), role, self._car, self._foot, "to cars")

    def on_foot(self, text: str, role: str) -> int:
        return self._node(text.strip(), role, self._foot, self._car, "on foot")

    def within(self, shapes: Shapes, role: str) -> Flags:
        """Marks car nodes."""
        car = self._car
        if car.projection is None:
            raise InputError(f"The {role} cannot be placed on a network that has only x and y.")
        inside = np.zeros(len(car.ids), bool)
        for rings in shapes.polygons:
            placed = [np.column_stack(car.projection.to_plane(*ring.T)) for ring in rings]
            inside |= within(placed, car.x, car.y)
        return inside

    def _node(self, text: str, role: str, streets: Streets, others: Streets, mode: str) -> int:
        for name in (text, text.removeprefix("node:")):
            if name in streets.index:
                return streets.index[name]
        lat, lon = self._position(text, role, others)
        if streets.projection is None:
            raise InputError(
                f'The {role} "{text}" is a latitude and longitude, '
                "but the network has only x and y."
            )
        node, distance_m = streets.snap(*streets.projection.to_plane(lat, lon))
        if distance_m > MAX_SNAP_M:
            raise InputError(
                f'The {role} "{text}" is {distance_m / 1000:,.1f} km from any street '
                f"that is open {mode}."
            )
        return node

    def _position(self, text: str, role: str, others: Streets) -> tuple[float, float]:
        if text.startswith("stop:"):
            if self._planner is None:
                raise InputError(f'The {role} "{text}" needs a timetable. Pass --gtfs.')
            stop = find_place(self._planner, text, role)
            return stop.lat, stop.lon
        node = others.index.get(text.removeprefix("node:"))
        if node is not None and others.projection:
            return others.projection.to_globe(float(others.x[node]), float(others.y[node]))
        try:
            lat, lon = map(float, text.split(","))
        except ValueError:
            raise InputError(
                f'The {role} "{text}" is not a node of the network, stop:ID or LAT,LON.'
            ) from None
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(f'The {role} "{text}" is not a latitude and longitude.')
        return lat, lon
