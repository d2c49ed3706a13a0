"""Queries on the hierarchy's labels, from a vertex to a node, with edge times held constant."""

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros

from odt_stream.model.kernel import Ints, inline, subroutine
from odt_stream.network.roads.hierarchy import FAR, FROM_CM, FROM_MS, TO_CM, TO_MS
from odt_stream.network.roads.layout import LENGTH, NO_WAY, PLACE, TIME, Roads
from odt_stream.network.roads.simd import least_sum


@subroutine
def label_ms(roads: Roads, labels: int, start: int, end: int) -> int:
    if roads.vertices[start].node == end:
        return 0
    time_ms = between_ms(roads, labels, start, roads.vertices[end].arrival)
    return NO_WAY if time_ms == FAR else time_ms


@inline
def between_ms(roads: Roads, labels: int, start: int, end: int) -> int:
    """The time between two different vertices, or `FAR`."""
    out_at, in_at, shared = _meet(roads, start, end)
    out_ms, in_ms = roads.labels[labels, TO_MS, out_at:], roads.labels[labels, FROM_MS, in_at:]
    return int(min(least_sum(out_ms, in_ms, shared), FAR))


@subroutine
def label_cm(roads: Roads, labels: int, start: int, end: int) -> int:
    """The length of the fastest path, and of the shortest such path if there are several."""
    if roads.vertices[start].node == end:
        return 0
    out_at, in_at, shared = _meet(roads, start, roads.vertices[end].arrival)
    out_ms, in_ms = roads.labels[labels, TO_MS, out_at:], roads.labels[labels, FROM_MS, in_at:]
    out_cm, in_cm = roads.labels[labels, TO_CM, out_at:], roads.labels[labels, FROM_CM, in_at:]
    best = FAR << 32
    for k in range(shared):
        best = min(best, (np.int64(out_ms[k] + in_ms[k]) << 32) + out_cm[k] + in_cm[k])
    return best & 0xFFFFFFFF


@subroutine
def trace_labels(roads: Roads, labels: int, start: int, end: int, skip: int, out: Ints) -> int:
    """Follow the arcs that keep to the least time. No shortcut has to be unpacked."""
    time_ms = label_ms(roads, labels, start, end)
    vertex, elapsed_ms, driven_cm, column = start, 0, 0, -skip
    while roads.vertices[vertex].node != end and column < out.shape[1]:
        arc = _next_arc(roads, labels, vertex, end, time_ms - elapsed_ms)
        vertex = roads.arcs[arc].head
        elapsed_ms += roads.arc_ms[labels, arc]
        driven_cm += roads.arcs[arc].length_cm
        if column >= 0:
            out[PLACE, column], out[TIME, column] = vertex, elapsed_ms
            out[LENGTH, column] = driven_cm
        column += 1
    return column


@inline
def _next_arc(roads: Roads, labels: int, vertex: int, end: int, left_ms: int) -> int:
    """The first arc of the shortest of the fastest paths.

    Arcs are in the order of their heads, so a vertex that can be driven on from comes before the
    dead end that only stands for arriving.
    """
    best = -1
    for number in range(roads.vertices[vertex].first_arc, roads.vertices[vertex].end_arc):
        arc = roads.arcs[number]
        if roads.arc_ms[labels, number] + label_ms(roads, labels, arc.head, end) != left_ms:
            continue
        if best < 0 or (
            arc.length_cm + label_cm(roads, labels, arc.head, end)
            < roads.arcs[best].length_cm + label_cm(roads, labels, roads.arcs[best].head, end)
        ):
            best = number
    return best


@inline
def _meet(roads: Roads, start: int, end: int) -> tuple[int, int, int]:
    """Where the two labels start, and how many ancestors they share."""
    a, b = roads.vertices[start], roads.vertices[end]
    low, high = min(a.visit, b.visit) + 1, max(a.visit, b.visit) + 1
    level = 63 - leading_zeros(np.int64(high - low))
    least = roads.least_depths
    return a.label, b.label, min(least[level, low], least[level, high - (1 << level)])
