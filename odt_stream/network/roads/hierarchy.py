"""A customizable contraction hierarchy, unrolled into distance labels.

The hierarchy depends only on which vertices are joined, so it is built once. Every fastest path
climbs to one common ancestor of its ends in the elimination tree and descends from there. A label
holds a vertex's distance to or from each of its ancestors, so a query is one scan of two short
rows, and new edge times cost one pass over the hierarchy and no search at all.
"""

from typing import NamedTuple

import numpy as np
import pymetis

from odt_stream.model.kernel import Ints, Ints32, allocating_kernel, inline
from odt_stream.network.roads.edges import Edges

TO_MS, FROM_MS, TO_CM, FROM_CM = range(4)
"""The rows of a set of labels: time and length, to and from each ancestor."""

FAR = 2**30 - 1
"""The time in a label when there is no way. Two of them add up within 32 bits."""
_FAR_WEIGHT = FAR << 32


class Hierarchy(NamedTuple):
    """Indexed by rank, in which every vertex comes before its ancestors."""

    rank: Ints
    """Of each vertex."""
    first: Ints
    above: Ints
    """The higher ends of the arcs at rank `r` are `above[first[r] : first[r + 1]]`, rising."""
    depth: Ints
    offset: Ints
    """Where each label starts, with the root first. The last entry is the size of them all."""
    visit: Ints
    """The position in a depth-first walk of the tree."""


def build_hierarchy(edges: Edges) -> Hierarchy:
    vertices = len(edges.first) - 1
    tails, ones = edges.tails(), np.ones(2 * len(edges.head))
    both = Edges.build(vertices, np.r_[tails, edges.head], np.r_[edges.head, tails], ones, ones)
    rank = np.arange(vertices)
    if len(both.head):
        graph = pymetis.CSRAdjacency(both.first.astype(np.int64), both.head.astype(np.int64))
        rank = np.array(pymetis.nested_dissection(graph)[1], np.int64)
    first, above = _contract(both, rank, np.argsort(rank))
    depth, visit = _walk_tree(first, above)
    return Hierarchy(rank, first, above, depth, np.r_[0, np.cumsum(depth + 1)], visit)


def least_depths(hierarchy: Hierarchy) -> Ints32:
    """A sparse table over the depth-first walk: row `k` has the least depth in each 2^k visits.

    The least depth after one vertex and up to another is how many ancestors they share.
    """
    rows = [hierarchy.depth[np.argsort(hierarchy.visit)].astype(np.int32)]
    while (span := 1 << len(rows) - 1) * 2 <= len(rows[0]):
        rows.append(np.minimum(rows[-1], np.roll(rows[-1], -span)))
    return np.array(rows)


@allocating_kernel
def _contract(both: Edges, rank: Ints, by_rank: Ints) -> tuple[Ints, Ints]:
    """All arcs, shortcuts included, found as in a symbolic Cholesky factorisation.

    A vertex is joined to everything on the tree paths up from its lower neighbours. The first pass
    counts the arcs and the second writes them.
    """
    first, above = np.zeros(len(rank) + 1, np.int64), np.empty(0, np.int64)
    for writing in (False, True):
        parent, seen = np.full(len(rank), -1), np.full(len(rank), -1)
        count = np.zeros(len(rank), np.int64)
        for high, vertex in enumerate(by_rank):
            for edge in range(both.first[vertex], both.first[vertex + 1]):
                low = rank[both.head[edge]]
                while low < high and seen[low] != high:
                    seen[low] = high
                    if writing:
                        above[first[low] + count[low]] = high
                    count[low] += 1
                    if parent[low] < 0:
                        parent[low] = high
                    low = parent[low]
        if not writing:
            for low in range(len(rank)):
                first[low + 1] = first[low] + count[low]
            above = np.empty(first[-1], np.int64)
    return first, above


@allocating_kernel
def _walk_tree(first: Ints, above: Ints) -> tuple[Ints, Ints]:
    """Each vertex's depth and place in a depth-first walk. Its parent is its lowest arc's end."""
    vertices = len(first) - 1
    size = np.ones(vertices, np.int64)
    for low in range(vertices):
        if first[low] < first[low + 1]:
            size[above[first[low]]] += size[low]
    depth, visit = np.zeros(vertices, np.int64), np.zeros(vertices, np.int64)
    next_child, next_root = np.zeros(vertices, np.int64), 0
    for low in range(vertices - 1, -1, -1):
        if first[low] < first[low + 1]:
            parent = above[first[low]]
            depth[low], visit[low] = depth[parent] + 1, next_child[parent]
            next_child[parent] += size[low]
        else:
            visit[low] = next_root
            next_root += size[low]
        next_child[low] = visit[low] + 1
    return depth, visit


@allocating_kernel
def weigh_arcs(hierarchy: Hierarchy, edges: Edges) -> tuple[Ints, Ints]:
    """Each arc's weight upwards and downwards. An edge that takes `FAR` is closed.

    A weight has the time in its high half and the length in its low half, so that of equally fast
    paths the shortest counts.
    """
    up = np.full(len(hierarchy.above), _FAR_WEIGHT)
    down = up.copy()
    for tail in range(len(hierarchy.rank)):
        for edge in range(edges.first[tail], edges.first[tail + 1]):
            a, b = hierarchy.rank[tail], hierarchy.rank[edges.head[edge]]
            arc = _arc_from(hierarchy, hierarchy.first[min(a, b)], max(a, b))
            weight = (np.int64(edges.time_ms[edge]) << 32) + edges.length_cm[edge]
            (up if a < b else down)[arc] = min(weight, _FAR_WEIGHT)
    _weigh_shortcuts(hierarchy, up, down)
    return up, down


def customize(hierarchy: Hierarchy, edges: Edges, labels: Ints32) -> None:
    """Fill a set of labels for these edge times."""
    _fill_labels(hierarchy, *weigh_arcs(hierarchy, edges), labels)


@allocating_kernel
def _fill_labels(hierarchy: Hierarchy, up: Ints, down: Ints, labels: Ints32) -> None:
    row = np.empty(len(hierarchy.rank), np.int64)
    for rank in range(len(hierarchy.rank) - 1, -1, -1):
        _label(hierarchy, rank, up, labels[TO_MS], labels[TO_CM], row)
        _label(hierarchy, rank, down, labels[FROM_MS], labels[FROM_CM], row)


@inline
def _arc_from(hierarchy: Hierarchy, arc: int, high: int) -> int:
    while hierarchy.above[arc] != high:
        arc += 1
    return arc


@inline
def _weigh_shortcuts(hierarchy: Hierarchy, up: Ints, down: Ints) -> None:
    """Any two arcs of a vertex are a way round by it for the arc between their higher ends."""
    for low in range(len(hierarchy.rank)):
        for a in range(hierarchy.first[low], hierarchy.first[low + 1]):
            arc = hierarchy.first[hierarchy.above[a]]
            for b in range(a + 1, hierarchy.first[low + 1]):
                arc = _arc_from(hierarchy, arc, hierarchy.above[b])
                up[arc] = min(up[arc], down[a] + up[b])
                down[arc] = min(down[arc], down[b] + up[a])


@inline
def _label(
    hierarchy: Hierarchy, rank: int, weights: Ints, all_ms: Ints32, all_cm: Ints32, row: Ints
) -> None:
    """A vertex reaches its ancestors by way of its arcs' higher ends, whose labels are done."""
    depth = hierarchy.depth[rank]
    for k in range(depth):
        row[k] = _FAR_WEIGHT
    row[depth] = 0
    for arc in range(hierarchy.first[rank], hierarchy.first[rank + 1]):
        high, weight = hierarchy.above[arc], weights[arc]
        if weight < _FAR_WEIGHT:
            ms, cm = all_ms[hierarchy.offset[high] :], all_cm[hierarchy.offset[high] :]
            for k in range(hierarchy.depth[high] + 1):
                row[k] = min(row[k], weight + (np.int64(ms[k]) << 32) + cm[k])
    ms, cm = all_ms[hierarchy.offset[rank] :], all_cm[hierarchy.offset[rank] :]
    for k in range(depth + 1):
        ms[k], cm[k] = row[k] >> 32, min(row[k] & 0xFFFFFFFF, FAR)
