"""Fastest paths for compiled code. Each question is about a drive from a vertex to a node.

Numba drops the branches on `traffic is None` as it compiles, which is why these functions pass
`roads.traffic` on as an argument. Streets without traffic thus pay nothing for it.
"""

import math

from odt_stream.model.kernel import Ints, inline, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.labels import label_cm, label_ms, trace_labels
from odt_stream.network.roads.landmarks import landmark_ms
from odt_stream.network.roads.layout import NO_WAY, Roads, Traffic
from odt_stream.network.roads.time_dependent_search import (
    is_steady,
    latest_departure_ms,
    period_at,
    searched_ms,
    trace_search,
)


@inline
def estimate_ms(roads: Roads, start: int, end: int, at_ms: int) -> int:
    """The time if traffic stayed as it is at departure."""
    return label_ms(roads, _labels_at(roads.traffic, at_ms), start, end)


@inline
def at_least_ms(roads: Roads, start: int, end: int, at_ms: int) -> int:
    """A lower bound on `estimate_ms`, at a fraction of its cost."""
    return landmark_ms(roads, _labels_at(roads.traffic, at_ms), start, end)


@inline
def at_least_cm(roads: Roads, start: int, end: int) -> float:
    """A lower bound on `length_cm`. A metre is taken off for the coordinates' rounding."""
    a, b = roads.vertices[start], roads.vertices[end]
    across, up = a.x_cm - b.x_cm, a.y_cm - b.y_cm
    return max(math.sqrt(across * across + up * up) - 100, 0)


@inline
def length_cm(roads: Roads, start: int, end: int, at_ms: int) -> int:
    """The length of the path that `estimate_ms` times."""
    return label_cm(roads, _labels_at(roads.traffic, at_ms), start, end)


@inline
def travel_ms(roads: Roads, start: int, end: int, at_ms: int) -> int:
    """The least time, exactly. Only a drive during which traffic changes needs a search."""
    return _exact_ms(roads, roads.traffic, start, end, at_ms, estimate_ms(roads, start, end, at_ms))


@subroutine
def leave_ms(roads: Roads, start: int, end: int, free_ms: int, due_ms: int) -> int:
    """When to set off so as to arrive just in time, or at once if that is too late.

    It is NEVER if there is no way.
    """
    time_ms = travel_ms(roads, start, end, free_ms)
    if time_ms == NO_WAY:
        return NEVER
    if free_ms + time_ms >= due_ms:
        return free_ms
    return _latest_ms(roads, roads.traffic, start, end, free_ms, due_ms, time_ms)


@inline
def trace(roads: Roads, start: int, end: int, at_ms: int, skip: int, out: Ints) -> int:
    """Write the fastest path's vertices after its first `skip` edges, as many as fit in `out`.

    Times and lengths count from `start`, which is not itself written. The same question always
    gives the same path, and there must be one. Returns the number of columns written.
    """
    return _trace(roads, roads.traffic, start, end, at_ms, skip, out)


@inline
def _labels_at(traffic: Traffic | None, at_ms: int) -> int:
    if traffic is None:
        return 0
    return int(period_at(traffic, at_ms).labels)


@inline
def _exact_ms(
    roads: Roads, traffic: Traffic | None, start: int, end: int, at_ms: int, time_ms: int
) -> int:
    if traffic is None:
        return time_ms
    if is_steady(traffic, at_ms, time_ms):
        return time_ms
    return searched_ms(roads, traffic, start, end, at_ms)


@inline
def _latest_ms(
    roads: Roads,
    traffic: Traffic | None,
    start: int,
    end: int,
    free_ms: int,
    due_ms: int,
    time_ms: int,
) -> int:
    if traffic is None:
        return due_ms - time_ms
    return latest_departure_ms(roads, traffic, start, end, free_ms, due_ms)


@inline
def _trace(
    roads: Roads, traffic: Traffic | None, start: int, end: int, at_ms: int, skip: int, out: Ints
) -> int:
    if traffic is None:
        return trace_labels(roads, _labels_at(traffic, at_ms), start, end, skip, out)
    if is_steady(traffic, at_ms, estimate_ms(roads, start, end, at_ms)):
        return trace_labels(roads, _labels_at(traffic, at_ms), start, end, skip, out)
    return trace_search(roads, traffic, start, end, at_ms, skip, out)
