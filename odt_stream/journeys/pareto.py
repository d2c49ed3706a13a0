"""The Pareto set on arrival, money and legs for one departure time.

It is a connection scan with labels that settle in order of time. Whatever has settled at a vertex
is therefore earlier than whatever comes next, and a whole bag shrinks to one number for each count
of legs: the least cost so far. A dominance test is one comparison. Since each hop has its own
fare and time, overtaking and fares that fall later need no special care.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.journeys.earliest import end_of_instant
from odt_stream.journeys.graph import WALK, Graph
from odt_stream.journeys.labels import RIDE, Step, Way
from odt_stream.journeys.query import MAX_LEGS
from odt_stream.model.kernel import Flags, Ints, Records, inline, subroutine, threaded_kernel
from odt_stream.network.heap import pop, push

_DEAR = 2**31 - 1
_USED, _WAITING = range(2)

_LABEL = np.dtype(
    [
        ("at_ms", "i8"),
        ("leave_ms", "i8"),  # when its last step set off
        ("vertex", "i4"),
        ("cost", "i4"),
        ("legs", "i4"),
        ("effort", "i4"),  # breaks ties: metres walked, less a bonus for each preferred change
        ("parent", "i4"),
        ("layer", "i4"),
        ("first", "i4"),
        ("last", "i4"),
    ]
)
# For a vertex and at most so many legs: the cheapest label that has settled, and that is queued.
_BEST = np.dtype([("cost", "i4"), ("label", "i4"), ("queued_cost", "i4"), ("queued_ms", "i4")])
# For a hop and at most so many legs: the cheapest way to be on it.
_SEAT = np.dtype([("cost", "i4"), ("label", "i4"), ("boarded", "i4")])
_PREFERENCE_M = 100
_ROOM_PER_HOP = 256


class _Search(NamedTuple):
    at_ms: int
    latest_ms: Ints
    walks_home: Flags
    """Marks the vertices from which END takes no further leg."""
    labels: Records
    heap: Ints
    counts: Ints
    best: Records
    seats: Records


def pareto_ways(graph: Graph, at_ms: int, latest_ms: Ints, max_legs: int) -> list[Way]:
    """`latest_ms` is, for each vertex, a time after which it is no use to be there."""
    room = min(_ROOM_PER_HOP * len(graph.hops), 1 << 20) + (1 << 12)
    own, walks_home = graph.layers[2].links, np.zeros(graph.vertices, bool)
    walks_home[own["tail"][(own["head"] == graph.end) & (own["mode"] == WALK)]] = True
    walks_home[graph.end] = True
    while True:
        best = np.full((graph.vertices, (max_legs + 1) * 4), _DEAR, np.int32).view(_BEST)
        seats = np.empty((len(graph.hops), max_legs + 1), _SEAT)
        labels, heap = np.empty(room, _LABEL), np.empty((room + 1, 2), np.int64)
        search = _Search(
            at_ms, latest_ms, walks_home, labels, heap, np.zeros(2, np.int64), best, seats
        )
        _scan(graph, search)
        if search.counts[_USED] < room:
            return _ways(labels[: search.counts[_USED]], graph.end)
        room *= 8


def _ways(labels: Records, end: int) -> list[Way]:
    """The labels at END that no other dominates, with their steps."""
    arrived = np.flatnonzero(labels["vertex"] == end)
    columns = [labels[name][arrived] for name in ("at_ms", "cost", "legs", "effort")]
    least_cost = [_DEAR] * (MAX_LEGS + 1)
    ways = []
    traced: dict[int, tuple[Step, ...]] = {0: ()}

    def steps(number: int) -> tuple[Step, ...]:
        if number not in traced:
            _, leave_ms, _, _, _, _, parent, layer, first, last = labels[number].item()
            traced[number] = (*steps(parent), Step(layer, first, last, leave_ms))
        return traced[number]

    rows = np.column_stack([*columns, arrived])[np.lexsort(columns[::-1])]
    for at_ms, cost, legs, _, number in rows.tolist():
        if cost < least_cost[legs]:
            least_cost[legs:] = (min(cost, least) for least in least_cost[legs:])
            ways.append(Way(at_ms, cost, legs, steps(number)))
    return ways


@threaded_kernel
def _scan(graph: Graph, search: _Search) -> None:
    hops, first = graph.hops, 0
    label = search.labels[0]
    label.vertex, label.at_ms, label.cost, label.legs, label.effort = (
        graph.start,
        search.at_ms,
        0,
        0,
        0,
    )
    _queue(search)
    while first < len(hops) and search.counts[_USED] < len(search.labels):
        now_ms, end = hops[first].leave_ms, end_of_instant(hops, first)
        _settle(graph, search, now_ms)
        for number in range(first, end):
            _ride(graph, search, number)
        if end == first + 1 or not _settle(graph, search, now_ms):
            first = end
    _settle(graph, search, search.latest_ms[graph.end])


@inline
def _ride(graph: Graph, search: _Search, number: int) -> None:
    """Stay aboard or board, whichever is cheaper, and get off if that is any use."""
    hop, labels, fewer_legs_cost = graph.hops[number], search.labels, _DEAR
    for legs in range(1, search.best.shape[1]):
        seat = search.seats[number, legs]
        seat.cost = _DEAR
        if hop.previous >= 0:
            before = search.seats[hop.previous, legs]
            seat.cost, seat.label, seat.boarded = before.cost, before.label, before.boarded
        if hop.tail >= 0 and search.best[hop.tail, legs - 1].cost != _DEAR:
            waiting = search.best[hop.tail, legs - 1]
            cost = waiting.cost + graph.boarding_cost
            if cost < seat.cost or (
                cost == seat.cost and labels[waiting.label].effort < labels[seat.label].effort
            ):
                seat.cost, seat.label, seat.boarded = cost, waiting.label, number
        if seat.cost == _DEAR:
            continue
        seat.cost += hop.cost
        if seat.cost < fewer_legs_cost and hop.head >= 0:
            fewer_legs_cost = seat.cost
            if _is_new(graph, search, hop.head, hop.arrive_ms, seat.cost, legs):
                new = labels[search.counts[_USED]]
                new.vertex, new.at_ms, new.cost, new.legs = hop.head, hop.arrive_ms, seat.cost, legs
                new.parent, new.layer, new.first, new.last = seat.label, RIDE, seat.boarded, number
                new.effort, new.leave_ms = (
                    labels[seat.label].effort,
                    graph.hops[seat.boarded].leave_ms,
                )
                _queue(search)


@subroutine
def _settle(graph: Graph, search: _Search, now_ms: int) -> bool:
    """Take up the labels that have arrived by now. Returns whether any was an improvement."""
    improved, counts = False, search.counts
    while counts[_WAITING] and search.labels[search.heap[0, 1]].at_ms <= now_ms:
        number = search.heap[0, 1]
        counts[_WAITING] = pop(search.heap, counts[_WAITING])
        label = search.labels[number]
        is_cheaper = label.cost < search.best[label.vertex, label.legs].cost
        if is_cheaper and _may_win(graph, search, label.vertex, label.cost, label.legs):
            improved = True
            for legs in range(label.legs, search.best.shape[1]):
                best = search.best[label.vertex, legs]
                if label.cost < best.cost:
                    best.cost, best.label = label.cost, number
            _follow_links(graph, search, number)
    return improved


@inline
def _follow_links(graph: Graph, search: _Search, parent: int) -> None:
    label = search.labels[parent]
    for which in range(len(graph.layers)):
        layer = graph.layers[which]
        for number in range(layer.first[label.vertex], layer.first[label.vertex + 1]):
            link = layer.links[number]
            leave_ms, cost = max(label.at_ms, link.from_ms), label.cost + link.cost
            at_ms, legs = leave_ms + link.time_ms, label.legs + (link.mode != WALK)
            if leave_ms > link.until_ms or legs == search.best.shape[1]:
                continue
            if _is_new(graph, search, link.head, at_ms, cost, legs):
                new = search.labels[search.counts[_USED]]
                new.vertex, new.at_ms, new.cost, new.legs = link.head, at_ms, cost, legs
                new.parent, new.layer, new.first, new.last = parent, which, number, number
                new.effort = label.effort + link.length_m * (link.mode == WALK)
                new.effort -= _PREFERENCE_M * link.preferred
                new.leave_ms = leave_ms
                _queue(search)


@inline
def _is_new(graph: Graph, search: _Search, vertex: int, at_ms: int, cost: int, legs: int) -> bool:
    if at_ms > search.latest_ms[vertex]:
        return False
    best = search.best[vertex, legs]
    if cost >= best.cost or (cost >= best.queued_cost and at_ms - search.at_ms >= best.queued_ms):
        return False
    return _may_win(graph, search, vertex, cost, legs) and search.counts[_USED] < len(search.labels)


@inline
def _may_win(graph: Graph, search: _Search, vertex: int, cost: int, legs: int) -> bool:
    """Whether it is cheaper than all that have already arrived by as few legs as it can."""
    legs += not search.walks_home[vertex]
    return bool(legs < search.best.shape[1] and cost < search.best[graph.end, legs].cost)


@subroutine
def _queue(search: _Search) -> None:
    """Put the label that has just been written on the heap, by time, then cost, then legs."""
    counts = search.counts
    label = search.labels[counts[_USED]]
    elapsed_ms = label.at_ms - search.at_ms
    for legs in range(label.legs, search.best.shape[1]):
        best = search.best[label.vertex, legs]
        if label.cost <= best.queued_cost:
            best.queued_cost, best.queued_ms = label.cost, elapsed_ms
    key = elapsed_ms << 32 | min(label.cost, 2**28 - 1) << 4 | label.legs
    counts[_WAITING] = push(search.heap, counts[_WAITING], key, counts[_USED])
    counts[_USED] += 1
