"""The streets for cars and those for walking, and the nodes that they have in common."""

from functools import cached_property

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Ints32
from odt_stream.network.geometry.polygons import within
from odt_stream.network.places import MAX_SNAP_M, parse_node, parse_place
from odt_stream.network.roads.hierarchy import Hierarchy, build_hierarchy
from odt_stream.network.roads.streets import Streets
from odt_stream.network.roads.turns import expand
from odt_stream.network.transit.timetable import Timetable
from odt_stream.services.carpool.trips import Shapes


class MeetingPoints:
    """The car nodes that are also open on foot. Only there can a rider get in or out."""

    def __init__(self, car: Streets, foot: Streets) -> None:
        self.car, self.foot = car, foot
        self.turns = expand(car.edges, car.banned_turns, car.stop_only)
        self.on_foot: Ints32 = np.array([foot.index.get(name, -1) for name in car.ids], np.int32)
        """The foot node of each car node, or -1."""
        self.marked: Flags = self.on_foot >= 0
        if not self.marked.any():
            raise InputError("No node of the network is open both to cars and on foot.")
        self.by_car: Ints32 = np.full(len(foot.ids), -1, np.int32)
        """The car node of each foot node, or -1."""
        self.by_car[self.on_foot[self.marked]] = np.flatnonzero(self.marked)

    @cached_property
    def hierarchies(self) -> tuple[Hierarchy, Hierarchy]:
        """Of the vertices that obey turn bans, and of the plain nodes."""
        plain = build_hierarchy(self.car.edges)
        is_same = self.turns.edges is self.car.edges
        return plain if is_same else build_hierarchy(self.turns.edges), plain


class Gazetteer:
    """Finds the nodes of places as people write them. `role` names a place in an error."""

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
