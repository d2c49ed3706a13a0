"""Earliest arrivals, by one scan over the hops in order of departure."""

from typing import NamedTuple

import numpy as np

from odt_stream.journeys.graph import WALK, Graph
from odt_stream.model.kernel import Flags, Ints, Records, inline, subroutine, threaded_kernel
from odt_stream.model.units import NEVER

_ON_FOOT = 2**20


class Arrivals(NamedTuple):
    at_ms: Ints
    """By vertex, with NEVER for those that are not reached in time."""
    legs: Ints
    """Enough legs to be there by then, though maybe not the fewest."""
    aboard: Ints
    """By hop, enough legs to be on it."""

    @property
    def ridden(self) -> Flags:
        """Marks the hops that can be reached in time."""
        return self.aboard < _ON_FOOT


def earliest_arrivals(graph: Graph, at_ms: int, until_ms: int, *, everywhere: bool) -> Arrivals:
    """Unless `everywhere`, the scan ends once nothing can improve on the arrival at END."""
    reached = Arrivals(
        np.full(graph.vertices, NEVER),
        np.zeros(graph.vertices, np.int64),
        np.full(len(graph.hops), _ON_FOOT),
    )
    stack = np.empty(sum(len(layer.links) for layer in graph.layers) + 1, np.int64)
    _scan(graph, at_ms, until_ms, everywhere, reached, stack)
    return reached


@inline
def end_of_instant(hops: Records, first: int) -> int:
    """Hops of one moment that take no time can feed each other in any order, so they go together.

    Returns where the group that begins at `first` ends. Any other hop is a group of its own.
    """
    end, now_ms = first + 1, hops[first].leave_ms
    if hops[first].arrive_ms == now_ms:
        while end < len(hops) and hops[end].arrive_ms == now_ms:
            end += 1
    return end


@inline
def _first_from(hops: Records, at_ms: int) -> int:
    low, high = 0, len(hops)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if hops[middle].leave_ms < at_ms else (low, middle)
    return low


@threaded_kernel
def _scan(
    graph: Graph, at_ms: int, until_ms: int, everywhere: bool, reached: Arrivals, stack: Ints
) -> None:
    hops, aboard, first = graph.hops, reached.aboard, _first_from(graph.hops, at_ms)
    reached.at_ms[graph.start] = at_ms
    _spread(graph, graph.start, until_ms, reached, stack)
    while first < len(hops):
        if not everywhere:
            until_ms = min(until_ms, reached.at_ms[graph.end])
        if hops[first].leave_ms > until_ms:
            break
        end, again = end_of_instant(hops, first), False
        for number in range(first, end):
            hop = hops[number]
            legs = aboard[hop.previous] if hop.previous >= 0 else _ON_FOOT
            if hop.tail >= 0 and reached.at_ms[hop.tail] <= hop.leave_ms:
                legs = min(legs, reached.legs[hop.tail] + 1)
            aboard[number] = legs
            if legs == _ON_FOOT or hop.head < 0 or hop.arrive_ms > until_ms:
                continue
            if hop.arrive_ms < reached.at_ms[hop.head]:
                reached.at_ms[hop.head], reached.legs[hop.head] = hop.arrive_ms, legs
                _spread(graph, hop.head, until_ms, reached, stack)
                again = end > first + 1
        first = first if again else end


@subroutine
def _spread(graph: Graph, vertex: int, until_ms: int, reached: Arrivals, stack: Ints) -> None:
    """Follow links depth first. They form no cycle, so the stack holds each at most once."""
    stack[0], size = vertex, 1
    while size:
        size -= 1
        tail = stack[size]
        now_ms, legs = reached.at_ms[tail], reached.legs[tail]
        for layer in graph.layers:
            for number in range(layer.first[tail], layer.first[tail + 1]):
                link = layer.links[number]
                at_ms = max(now_ms, link.from_ms) + link.time_ms
                if (
                    at_ms < reached.at_ms[link.head]
                    and at_ms <= until_ms
                    and now_ms <= link.until_ms
                ):
                    reached.at_ms[link.head] = at_ms
                    reached.legs[link.head] = legs + (link.mode != WALK)
                    stack[size] = link.head
                    size += 1
