"""Graphs with constant times, and the plain Dijkstra search that gives bounds on them."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Flags, Ints, Ints32, Records, threaded_kernel
from odt_stream.services.carpool.search.automaton import NO_VEHICLE
from odt_stream.services.carpool.search.queue import pop, push, top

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

    def times_from(
        self, sources: ArrayLike, start_ms: ArrayLike = 0, wanted: ArrayLike | None = None
    ) -> Ints32:
        """The least time to each vertex, for sources that each start at their own time.

        The search ends when it has the `wanted` vertices. Those beyond get a lower bound.
        """
        time_ms = np.full(len(self.first) - 1, FAR, np.int32)
        time_ms[np.asarray(sources)] = start_ms
        is_wanted = np.zeros(len(time_ms), bool)
        is_wanted[slice(None) if wanted is None else np.asarray(wanted)] = True
        heap = np.empty(len(self.arcs) + len(time_ms) + 4, np.int64)
        radius_ms = _dijkstra(self, is_wanted, int(np.count_nonzero(is_wanted)), time_ms, heap)
        return np.minimum(time_ms, radius_ms, out=time_ms)


@threaded_kernel
def _dijkstra(graph: Arcs, is_wanted: Flags, left: int, time_ms: Ints32, heap: Ints) -> int:
    size = 0
    for vertex in range(len(time_ms)):
        if time_ms[vertex] < FAR:
            size = push(heap, size, time_ms[vertex], vertex)
    while size:
        at_ms, vertex = top(heap)
        size = pop(heap, size)
        if at_ms > time_ms[vertex]:
            continue
        left -= is_wanted[vertex]
        if left <= 0:
            return int(at_ms)
        for number in range(graph.first[vertex], graph.first[vertex + 1]):
            arc = graph.arcs[number]
            if at_ms + arc.time_ms < time_ms[arc.head]:
                time_ms[arc.head] = at_ms + arc.time_ms
                size = push(heap, size, at_ms + arc.time_ms, arc.head)
    return FAR


class Graph(NamedTuple):
    """What one of the five searches runs on."""

    first: Ints32
    arcs: Records
    kerb: Ints32
    """For each vertex, the car node at which the two could meet or part there, or -1."""
    place: Ints32
    """For each vertex, where its lower bound is kept: a car node, a foot node or a stop."""
    gates: tuple[int, int] = (0, 0)
    """A range of vertices whose arcs are departures in order, each with its time as `time_ms`."""
    zero_ms: int = 0
    """The moment from which those times count."""
