"""Walks between the nodes of a fleet's streets."""

import numpy as np

from odt_stream.model.kernel import Ints
from odt_stream.network.dijkstra import dijkstra
from odt_stream.network.roads.streets import Edges, Streets

WALK_M_S = 1.4


class Footways:
    """Every way is two-way on foot. Without a network for walking, the streets serve as one.

    The two networks meet at the nodes whose ids they share. From a node that only the streets
    have, one walks along the street, unless that is a motorway or a tunnel.
    """

    def __init__(self, streets: Streets, foot: Streets | None) -> None:
        self._nodes = count = len(streets.ids)
        ways = _ways(streets)
        if streets.no_stopping is not None:
            ways = ways[:, ~streets.no_stopping]
        if foot:
            number = np.array([streets.index.get(name, -1) for name in foot.ids])
            is_shared = np.zeros(count, dtype=bool)
            is_shared[number[number >= 0]] = True
            number = np.where(number >= 0, number, count + np.arange(len(number)))
            own = _ways(foot)
            own[:2] = number[own[:2]]
            ways = np.hstack([ways[:, ~is_shared[ways[:2]].all(axis=0)], own])
            count += len(number)
        tail, head, length_cm = np.hstack([ways, ways[[1, 0, 2]]])
        self._unreachable = count
        """An extra vertex. A search for it goes on as far as its limit."""
        edges = Edges.build(count + 1, tail, head, length_cm, length_cm)
        self._graph = edges.first, edges.head, edges.length_cm

    def within(self, node: int, limit_cm: int) -> tuple[Ints, Ints]:
        """The streets' nodes that are no farther than this, and the length of the walk to each."""
        length_cm = dijkstra(self._graph, node, [self._unreachable], limit_cm + 1)[: self._nodes]
        reached = np.flatnonzero(length_cm <= limit_cm)
        return reached, length_cm[reached].astype(np.int64)


def _ways(streets: Streets) -> Ints:
    edges = streets.edges
    return np.array([edges.tails(), edges.head, edges.length_cm], dtype=np.int64)
