"""Dijkstra's algorithm from one vertex, for graphs that have no hierarchy."""

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Flags, Ints32, Records, threaded_kernel
from odt_stream.network.heap import new_heap, pop, push

Adjacency = tuple[Ints32, Ints32, Ints32]
"""Each vertex's first arc and one more for the end, then each arc's head and its weight."""


def dijkstra(graph: Adjacency, source: int, targets: ArrayLike, far: int) -> Ints32:
    """The distance to each vertex, with `far` for that much or more.

    The search ends when it has all targets, so a vertex beyond the farthest may get too much.
    """
    first, head, _ = graph
    distance, is_target = np.full(len(first) - 1, far, np.int32), np.zeros(len(first) - 1, bool)
    is_target[np.asarray(targets)] = True
    count = int(np.count_nonzero(is_target))
    _search(graph, source, is_target, count, distance, new_heap(len(head) + 1))
    return distance


@threaded_kernel
def _search(
    graph: Adjacency, source: int, is_target: Flags, left: int, distance: Ints32, heap: Records
) -> None:
    first, head, weight = graph
    distance[source] = 0
    size = push(heap, 0, 0, source)
    while size and left:
        so_far, vertex, size = pop(heap, size)
        if so_far > distance[vertex]:
            continue
        left -= is_target[vertex]
        for arc in range(first[vertex], first[vertex + 1]):
            if so_far + weight[arc] < distance[head[arc]]:
                distance[head[arc]] = so_far + weight[arc]
                size = push(heap, size, so_far + weight[arc], head[arc])
