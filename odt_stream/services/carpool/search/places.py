"""Places as people write them, as nodes for the car or for walking."""

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags
from odt_stream.network.geometry.polygons import within
from odt_stream.network.places import MAX_SNAP_M, parse_node, parse_place
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.timetable import Timetable
from odt_stream.services.carpool.search.meeting_points import MeetingPoints
from odt_stream.services.carpool.trips import Shapes


class Gazetteer:
    """`role` says what a place is for, so that an error can name it."""

    def __init__(self, meeting_points: MeetingPoints, timetable: Timetable | None) -> None:
        self._car, self._foot, self._timetable = meeting_points.car, meeting_points.foot, timetable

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
        if (node := parse_node(streets, text)) is not None:
            return node
        _, _, lat, lon, _ = parse_place(text, role, [others], self._timetable)
        subject = f'The {role} "{text}"'
        if streets.projection is None:
            problem = "is a latitude and longitude, but the network has only x and y"
            raise InputError(f"{subject} {problem}.")
        node, distance_m = streets.snap(*streets.projection.to_plane(lat, lon))
        if distance_m > MAX_SNAP_M:
            problem = f"is {distance_m / 1000:,.1f} km from any street that is open {mode}"
            raise InputError(f"{subject} {problem}.")
        return node
