"""Dijkstra's search, ordered by time and then by length."""

import numpy as np

from odt_stream.model.kernel import Ints, Ints32, allocating_kernel, inline
from odt_stream.network.streets import Edges

UNREACHED = np.iinfo(np.int32).max
_UNREACHED_LABEL = UNREACHED << 32


@allocating_kernel
def search_from_all(edges: Edges, time_ms: Ints32, length_cm: Ints32) -> None:
    """Fill row `n` of both tables with the fastest paths from `n`. Costs O(n m log n)."""
    nodes = len(edges.first) - 1
    labels = np.empty(nodes, np.int64)
    heap = np.empty((len(edges.head) + 1, 2), np.int64)
    for source in range(nodes):
        _search(edges, source, labels, heap)
        for node in range(nodes):
            time_ms[source, node] = labels[node] >> 32
            length_cm[source, node] = labels[node] & 0xFFFFFFFF


@inline
def _search(edges: Edges, source: int, labels: Ints, heap: Ints) -> None:
    """A label holds the time in its high half and the length in its low half."""
    labels[:] = _UNREACHED_LABEL
    labels[source] = 0
    size = _push(heap, 0, labels[source], source)
    while size:
        label, node = heap[0, 0], heap[0, 1]
        size = _pop(heap, size)
        if label > labels[node]:
            continue
        for edge in range(edges.first[node], edges.first[node + 1]):
            reached = label + (np.int64(edges.time_ms[edge]) << 32) + edges.length_cm[edge]
            if 0 < reached < labels[edges.head[edge]]:
                labels[edges.head[edge]] = reached
                size = _push(heap, size, reached, edges.head[edge])


@inline
def _push(heap: Ints, size: int, label: int, node: int) -> int:
    at = size
    while at and heap[(at - 1) >> 1, 0] > label:
        parent = (at - 1) >> 1
        heap[at, 0], heap[at, 1] = heap[parent, 0], heap[parent, 1]
        at = parent
    heap[at, 0], heap[at, 1] = label, node
    return size + 1


@inline
def _pop(heap: Ints, size: int) -> int:
    size -= 1
    label, node = heap[size, 0], heap[size, 1]
    at, child = 0, 1
    while child < size:
        child += heap[child + 1, 0] < heap[child, 0]
        if heap[child, 0] >= label:
            break
        heap[at, 0], heap[at, 1] = heap[child, 0], heap[child, 1]
        at, child = child, 2 * child + 1
    heap[at, 0], heap[at, 1] = label, node
    return size
