"""The streets for cars and those for walking, and the nodes that they have in common."""

from functools import cached_property

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Ints32
from odt_stream.network.roads.hierarchy import Hierarchy, build_hierarchy
from odt_stream.network.roads.streets import Streets
from odt_stream.network.roads.turns import expand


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
