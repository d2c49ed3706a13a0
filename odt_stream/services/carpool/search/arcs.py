"""Graphs whose arcs have constant times."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Ints32, Records
from odt_stream.network.dijkstra import dijkstra
from odt_stream.services.carpool.search.automaton import NO_VEHICLE

FAR = 2**28
"""Three days: the time to what cannot be reached. Seven of them add up within 32 bits."""

ARC = np.dtype([("head", "i4"), ("time_ms", "i4"), ("vehicle", "i4")])


def bundle(
    tail: ArrayLike, head: ArrayLike, time_ms: ArrayLike, vehicle: ArrayLike = NO_VEHICLE
) -> Ints32:
    """Some arcs as four rows. `vehicle` is the symbol of the one that an arc boards."""
    return np.array(np.broadcast_arrays(tail, head, np.minimum(time_ms, FAR), vehicle), np.int32)


class Arcs(NamedTuple):
    """Those of vertex `v` are `first[v]` up to `first[v + 1]`, in the order they were given."""

    first: Ints32
    arcs: Records

    @classmethod
    def build(cls, vertices: int, bundles: Sequence[Ints32]) -> Self:
        table = np.hstack(bundles)
        first = np.zeros(vertices + 1, np.int32)
        np.cumsum(np.bincount(table[0], minlength=vertices), out=first[1:])
        rows = table[1:].T[np.argsort(table[0], kind="stable")]
        return cls(first, np.ascontiguousarray(rows).view(ARC).reshape(-1))

    def times_from(self, source: int, targets: ArrayLike | None = None) -> Ints32:
        """The least time to each vertex. One beyond the farthest target gets a lower bound."""
        targets = np.arange(len(self.first) - 1) if targets is None else np.asarray(targets)
        graph = self.first, self.arcs["head"], self.arcs["time_ms"]
        time_ms = dijkstra(graph, source, targets, FAR)
        np.minimum(time_ms, time_ms[targets].max(initial=0), out=time_ms)
        return time_ms


class Graph(NamedTuple):
    """What one of the five searches runs on."""

    first: Ints32
    arcs: Records
    meeting_point: Ints32
    """For each vertex, the car node at which the two could meet or part there, or -1."""
    place: Ints32
    """For each vertex, where its lower bound is kept: a car node, a foot node or a stop."""
    boarding: tuple[int, int] = (0, 0)
    """A range of vertices whose arcs are departures in order, each with its time as `time_ms`."""
    zero_ms: int = 0
    """The moment from which those times count."""
