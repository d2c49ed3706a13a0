"""The earliest arrival when edge times change during the drive."""

import math

from odt_stream.model.kernel import Ints, Record, inline, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.heap import pop, push
from odt_stream.network.roads.hierarchy import FAR
from odt_stream.network.roads.labels import label_ms
from odt_stream.network.roads.layout import LENGTH, NO_WAY, PLACE, TIME, Roads, Traffic


@inline
def period_at(traffic: Traffic, at_ms: int) -> Record:
    low, high = 0, len(traffic.periods) - 1
    while low < high:
        middle = (low + high + 1) >> 1
        if traffic.periods[middle].from_ms <= at_ms:
            low = middle
        else:
            high = middle - 1
    return traffic.periods[low]


@inline
def is_steady(traffic: Traffic, at_ms: int, time_ms: int) -> bool:
    """Whether the labels' answer is exact, because no edge changes before the drive is over."""
    period = period_at(traffic, at_ms)
    return bool(time_ms in (0, NO_WAY) or (period.exact and at_ms + time_ms < period.until_ms))


@subroutine
def searched_ms(roads: Roads, traffic: Traffic, start: int, end: int, at_ms: int) -> int:
    """Remembers its answers, since trying a ride in place after place repeats the same legs."""
    memo = traffic.memo[(start * 7919 + end * 104_729 + at_ms // 7) % len(traffic.memo)]
    if memo[0] != start or memo[1] != end or memo[2] != at_ms:
        last = _search(roads, traffic, start, end, at_ms)
        memo[0], memo[1], memo[2] = start, end, at_ms
        memo[3] = NO_WAY if last < 0 else traffic.marks[last].at_ms - at_ms
    return int(memo[3])


@subroutine
def latest_departure_ms(
    roads: Roads, traffic: Traffic, start: int, end: int, in_time_ms: int, due_ms: int
) -> int:
    """Leaving later never arrives earlier, so a bisection finds it where the labels cannot."""
    period = period_at(traffic, due_ms)
    time_ms = label_ms(roads, period.labels, start, end)
    if period.from_ms <= due_ms - time_ms and is_steady(traffic, due_ms - time_ms, time_ms):
        return due_ms - time_ms
    too_late_ms = due_ms
    while too_late_ms - in_time_ms > 1:
        middle_ms = (in_time_ms + too_late_ms) >> 1
        if middle_ms + searched_ms(roads, traffic, start, end, middle_ms) <= due_ms:
            in_time_ms = middle_ms
        else:
            too_late_ms = middle_ms
    return in_time_ms


@subroutine
def trace_search(
    roads: Roads, traffic: Traffic, start: int, end: int, at_ms: int, skip: int, out: Ints
) -> int:
    last, marks = _search(roads, traffic, start, end, at_ms), traffic.marks
    vertex, steps, driven_cm = last, -skip, 0
    while vertex != start:
        driven_cm += roads.arcs[marks[vertex].arc].length_cm
        vertex, steps = marks[vertex].parent, steps + 1
    vertex = last
    for column in range(steps - 1, -1, -1):
        mark = marks[vertex]
        if column < out.shape[1]:
            out[PLACE, column], out[TIME, column] = vertex, mark.at_ms - at_ms
            out[LENGTH, column] = driven_cm
        vertex, driven_cm = mark.parent, driven_cm - roads.arcs[mark.arc].length_cm
    if steps <= out.shape[1]:
        out[PLACE, steps - 1] = _passable(roads, marks[last].parent, end)
    return int(min(steps, out.shape[1]))


@inline
def _passable(roads: Roads, before: int, end: int) -> int:
    """The vertex of `end` that comes after `before` and, if possible, can be driven on from."""
    number = roads.vertices[before].first_arc
    while roads.vertices[roads.arcs[number].head].node != end:
        number += 1
    return int(roads.arcs[number].head)


@subroutine
def _search(roads: Roads, traffic: Traffic, start: int, end: int, at_ms: int) -> int:
    """The vertex at which the fastest drive arrives, or -1. Its marks lead back to `start`.

    This is A*, with bounds from the labels for each edge's least time. Those cover only the span
    of the run, so a drive that reaches beyond it is searched again without them.
    """
    bounded = period_at(traffic, at_ms).bounded
    while True:
        last = _a_star(roads, traffic, start, end, at_ms, bounded)
        if not bounded or (last >= 0 and period_at(traffic, traffic.marks[last].at_ms).bounded):
            return last
        bounded = False


@inline
def _a_star(
    roads: Roads, traffic: Traffic, start: int, end: int, leave_ms: int, bounded: bool
) -> int:
    marks, heap = traffic.marks, traffic.heap
    marks[-1].search += 1
    mark = marks[start]
    mark.search, mark.at_ms, mark.left_ms = marks[-1].search, leave_ms, 0
    size = push(heap, 0, leave_ms, start)
    while size:
        estimate_ms, vertex, size = pop(heap, size)
        at_ms = marks[vertex].at_ms
        if estimate_ms > at_ms + marks[vertex].left_ms:
            continue
        if roads.vertices[vertex].node == end or size + len(roads.arcs) > len(heap):
            # The heap outgrows the arcs only if the bounds are wrong, which is beyond the span.
            return int(vertex) if roads.vertices[vertex].node == end else -1
        for number in range(roads.vertices[vertex].first_arc, roads.vertices[vertex].end_arc):
            arc = roads.arcs[number]
            mark, reached_ms = marks[arc.head], at_ms + _arc_ms(traffic, arc, at_ms)
            if mark.search != marks[-1].search:
                mark.search, mark.at_ms = marks[-1].search, NEVER
                mark.left_ms = label_ms(roads, 0, arc.head, end) if bounded else 0
            if reached_ms < mark.at_ms and mark.left_ms != NO_WAY:
                mark.at_ms, mark.parent, mark.arc = reached_ms, vertex, number
                size = push(heap, size, reached_ms + mark.left_ms, arc.head)
    return -1


@inline
def _arc_ms(traffic: Traffic, arc: Record, enter_ms: int) -> int:
    """How long an arc takes, if each change of pace applies to what is left of it."""
    changes, change, pace_ms = traffic.changes, arc.first_change, arc.time_ms
    while change < arc.end_change and changes[change].from_ms <= enter_ms:
        pace_ms = changes[change].time_ms
        change += 1
    at_ms, share_left = enter_ms, 1.0
    while change < arc.end_change and at_ms + share_left * pace_ms > changes[change].from_ms:
        share_left -= (changes[change].from_ms - at_ms) / pace_ms
        at_ms, pace_ms = changes[change].from_ms, changes[change].time_ms
        change += 1
    return NO_WAY if pace_ms == FAR else at_ms - enter_ms + math.ceil(share_left * pace_ms - 1e-6)
