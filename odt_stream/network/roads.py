"""Fastest paths for compiled code: the three questions that a kernel may ask of the streets."""

from typing import NamedTuple

from odt_stream.model.kernel import Ints, Ints32, inline, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.dijkstra import UNREACHED
from odt_stream.network.streets import Edges

NODE, TIME, LENGTH = range(3)
"""The rows of a trace."""

NO_WAY = NEVER + 1
"""The time to a node that cannot be reached. It misses even a deadline of `NEVER`."""


class Roads(NamedTuple):
    """Tables are indexed `[to, from]`, since a whole fleet asks for the way to one pickup."""

    edges: Edges
    time_ms: Ints32
    length_cm: Ints32


@inline
def travel_ms(roads: Roads, start: int, end: int) -> int:
    time_ms: int = roads.time_ms[end, start]
    return NO_WAY if time_ms == UNREACHED else time_ms


@inline
def length_cm(roads: Roads, start: int, end: int) -> int:
    """The length of the fastest path, and of the shortest such path if there are several."""
    length: int = roads.length_cm[end, start]
    return length


@subroutine
def trace(roads: Roads, start: int, end: int, skip: int, out: Ints) -> int:
    """Write the fastest path's nodes after the first `skip` edges, as many as `out` has columns.

    Times and lengths count from `start`, which is not itself written. The same two ends always
    give the same path. Returns the number of edges in the whole path, or one more than it wrote
    and skipped if `out` was too small.
    """
    edges, time_left, length_left = roads.edges, roads.time_ms[end], roads.length_cm[end]
    node, steps = start, 0
    while node != end:
        column = steps - skip
        steps += 1
        if column == out.shape[1]:
            break
        edge = edges.first[node]
        while (
            time_left[edges.head[edge]] + edges.time_ms[edge] != time_left[node]
            or length_left[edges.head[edge]] + edges.length_cm[edge] != length_left[node]
        ):
            edge += 1
        node = edges.head[edge]
        if column >= 0:
            out[NODE, column] = node
            out[TIME, column] = time_left[start] - time_left[node]
            out[LENGTH, column] = length_left[start] - length_left[node]
    return steps
