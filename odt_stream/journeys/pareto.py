"""The Pareto set on arrival, money and legs for one departure time.

It is a connection scan with labels that settle in order of time. Whatever has settled at a vertex
is therefore earlier than whatever comes next, and a whole bag shrinks to one number for each count
of legs: the least cost so far. A dominance test is one comparison. Since each hop has its own
fare and time, overtaking and fares that fall later need no special care.

Most labels are walks to a boarding vertex, and matter only once something leaves from there. They
skip the heap: each departure keeps the cheapest of those that come just in time for it.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.journeys.connection_scan import end_of_instant
from odt_stream.journeys.graph import RIDE, WALK, Graph, Step, Way
from odt_stream.journeys.query import MAX_LEGS
from odt_stream.model.kernel import (
    Flags,
    Ints,
    Ints32,
    Records,
    inline,
    subroutine,
    threaded_kernel,
)
from odt_stream.network.heap import new_heap, pop, push

_INFINITE = 2**31 - 1
_USED, _WAITING, _LISTED = range(3)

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
# For a hop and so many legs: the cheapest link that is in time for it, but not for the one before.
_CATCH = np.dtype([(name, "i4") for name in ("cost", "after_ms", "parent", "layer", "link")])
# For a hop: when it leaves, and the next from the same vertex. The last of all is a sentinel.
_DEPARTURE = np.dtype([("after_ms", "i4"), ("next", "i4")])
# A link, cut down to what the scan reads. Its times count from the start of the search.
_EXIT = np.dtype(
    [(name, "i4") for name in ("from_ms", "until_ms", "head", "time_ms", "cost", "link")]
    + [("layer", "i2"), ("legs", "i2")]
)
_LEADS_ON = -1
_TICK_BITS, _TICKS = 15, 256
"""A tick is about half a minute."""
_PREFERENCE_M = 100
_ROOM_PER_HOP = 256


class _Search(NamedTuple):
    at_ms: int
    latest_ms: Ints
    walks_to_end: Flags
    """Marks the vertices from which END takes no further leg."""
    labels: Records
    heap: Records
    counts: Ints
    best: Records
    seats: Records
    catches: Records
    departures: Records
    upcoming: Ints32
    """For a vertex that only hops leave, the first that may be still to go. Else _LEADS_ON."""
    exits: Records
    spans: Ints32
    """Where the exits of each vertex begin and end, from when it is first reached."""
    to_beat: Ints32
    """By tick and legs, the least cost of any label so far that is at END before that tick."""


def pareto_ways(graph: Graph, at_ms: int, latest_ms: Ints, max_legs: int) -> list[Way]:
    """`latest_ms` is, for each vertex, a time after which it is no use to be there."""
    room = min(_ROOM_PER_HOP * len(graph.hops), 1 << 20) + (1 << 12)
    own, walks_to_end = graph.layers[2].links, np.zeros(graph.vertices, bool)
    walks_to_end[own["tail"][(own["head"] == graph.end) & (own["mode"] == WALK)]] = True
    walks_to_end[graph.end] = True
    has_links = np.diff(sum(layer.first for layer in graph.layers)) > 0
    has_links[graph.end] = True
    while True:
        search = _Search(
            at_ms,
            latest_ms,
            walks_to_end,
            np.empty(room, _LABEL),
            new_heap(room),
            np.zeros(3, np.int64),
            np.full((graph.vertices, (max_legs + 1) * 4), _INFINITE, np.int32).view(_BEST),
            np.empty((len(graph.hops), max_legs + 1), _SEAT),
            np.full((len(graph.hops), (max_legs + 1) * 5), _INFINITE, np.int32).view(_CATCH),
            np.empty(len(graph.hops) + 1, _DEPARTURE),
            np.where(has_links, _LEADS_ON, len(graph.hops)).astype(np.int32),
            np.empty(sum(len(layer.links) for layer in graph.layers), _EXIT),
            np.full((graph.vertices, 2), -1, np.int32),
            np.full((_TICKS, max_legs + 1), _INFINITE, np.int32),
        )
        _scan(graph, search)
        if search.counts[_USED] < room:
            return _ways(search.labels[: search.counts[_USED]], graph.end)
        room *= 8


def _ways(labels: Records, end: int) -> list[Way]:
    """The labels at END that no other dominates, with their steps."""
    arrived = np.flatnonzero(labels["vertex"] == end)
    columns = [labels[name][arrived] for name in ("at_ms", "cost", "legs", "effort")]
    least_cost = [_INFINITE] * (MAX_LEGS + 1)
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
    label.vertex, label.at_ms = graph.start, search.at_ms
    label.cost = label.legs = label.effort = 0
    _queue(graph, search)
    _list_departures(hops, search)
    while first < len(hops) and search.counts[_USED] < len(search.labels):
        now_ms, end = hops[first].leave_ms, end_of_instant(hops, first)
        _settle(graph, search, now_ms)
        for number in range(first, end):
            _take_catches(graph, search, number)
            _ride(graph, search, number)
        if end == first + 1 or not _settle(graph, search, now_ms):
            first = end
    _settle(graph, search, search.latest_ms[graph.end])


@inline
def _list_departures(hops: Records, search: _Search) -> None:
    search.departures[len(hops)].after_ms = _INFINITE
    for number in range(len(hops) - 1, -1, -1):
        vertex, departure = hops[number].tail, search.departures[number]
        if vertex >= 0 and search.upcoming[vertex] != _LEADS_ON:
            departure.after_ms = hops[number].leave_ms - search.at_ms
            departure.next, search.upcoming[vertex] = search.upcoming[vertex], number


@inline
def _take_catches(graph: Graph, search: _Search, number: int) -> None:
    """Settle those that have come for a hop. Of two that cost the same, the earlier stands."""
    vertex, labels, counts = graph.hops[number].tail, search.labels, search.counts
    for legs in range(search.best.shape[1]):
        catch = search.catches[number, legs]
        if catch.cost == _INFINITE or counts[_USED] == len(labels):
            continue
        at_ms, is_used = search.at_ms + catch.after_ms, False
        for most in range(legs, search.best.shape[1]):
            best = search.best[vertex, most]
            if catch.cost < best.cost or (
                catch.cost == best.cost and at_ms < labels[best.label].at_ms
            ):
                best.cost, best.label, is_used = catch.cost, counts[_USED], True
        if is_used:
            _write(graph, search, catch.parent, catch.layer, catch.link)
            counts[_USED] += 1


@inline
def _ride(graph: Graph, search: _Search, number: int) -> None:
    """Stay aboard or board, whichever is cheaper, and get off if that is any use."""
    hop, labels, fewer_legs_cost = graph.hops[number], search.labels, _INFINITE
    for legs in range(1, search.best.shape[1]):
        seat = search.seats[number, legs]
        seat.cost = _INFINITE
        if hop.previous >= 0:
            before = search.seats[hop.previous, legs]
            seat.cost, seat.label, seat.boarded = before.cost, before.label, before.boarded
        if hop.tail >= 0 and search.best[hop.tail, legs - 1].cost != _INFINITE:
            waiting = search.best[hop.tail, legs - 1]
            cost = waiting.cost + graph.boarding_cost
            if cost < seat.cost or (
                cost == seat.cost and labels[waiting.label].effort < labels[seat.label].effort
            ):
                seat.cost, seat.label, seat.boarded = cost, waiting.label, number
        if seat.cost == _INFINITE:
            continue
        seat.cost += hop.cost
        if seat.cost < fewer_legs_cost and hop.head >= 0:
            fewer_legs_cost = seat.cost
            if _is_new(graph, search, hop.head, hop.arrive_ms, seat.cost, legs):
                new = labels[search.counts[_USED]]
                new.vertex, new.at_ms, new.cost, new.legs = hop.head, hop.arrive_ms, seat.cost, legs
                new.parent, new.layer, new.first, new.last = seat.label, RIDE, seat.boarded, number
                new.effort = labels[seat.label].effort
                new.leave_ms = graph.hops[seat.boarded].leave_ms
                _queue(graph, search)


@subroutine
def _settle(graph: Graph, search: _Search, now_ms: int) -> bool:
    """Take up the labels that have arrived by now. Returns whether any was an improvement."""
    improved, counts = False, search.counts
    while counts[_WAITING] and search.labels[search.heap[0].value].at_ms <= now_ms:
        _, number, counts[_WAITING] = pop(search.heap, counts[_WAITING])
        label = search.labels[number]
        if label.cost >= search.best[label.vertex, label.legs].cost:
            continue
        if _may_win(graph, search, label.vertex, label.at_ms, label.cost, label.legs):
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
    now_ms, vertex = label.at_ms - search.at_ms, label.vertex
    if search.spans[vertex, 0] < 0:
        _list_exits(graph, search, vertex, now_ms)
    for k in range(search.spans[vertex, 0], search.spans[vertex, 1]):
        way = search.exits[k]
        if now_ms > way.until_ms:
            continue
        after_ms = max(now_ms, way.from_ms) + way.time_ms
        cost, legs = label.cost + way.cost, label.legs + way.legs
        if legs == search.best.shape[1]:
            continue
        if not _is_new(graph, search, way.head, search.at_ms + after_ms, cost, legs):
            continue
        if search.upcoming[way.head] == _LEADS_ON:
            _write(graph, search, parent, way.layer, way.link)
            _queue(graph, search)
            continue
        hop = _next_hop(search, way.head, now_ms, after_ms)
        if hop < len(graph.hops):
            catch = search.catches[hop, legs]
            if cost < catch.cost or (cost == catch.cost and after_ms < catch.after_ms):
                catch.cost, catch.after_ms = cost, after_ms
                catch.parent, catch.layer, catch.link = parent, way.layer, way.link


@inline
def _list_exits(graph: Graph, search: _Search, vertex: int, now_ms: int) -> None:
    """Copy out the links of a vertex that can still be of use."""
    counts = search.counts
    search.spans[vertex, 0] = counts[_LISTED]
    for which in range(len(graph.layers)):
        layer = graph.layers[which]
        for number in range(layer.first[vertex], layer.first[vertex + 1]):
            link = layer.links[number]
            from_ms = max(link.from_ms - search.at_ms, now_ms)
            until_ms = min(link.until_ms, search.latest_ms[link.head] - link.time_ms) - search.at_ms
            if from_ms <= until_ms:
                way = search.exits[counts[_LISTED]]
                way.from_ms, way.until_ms = from_ms, min(until_ms, _INFINITE)
                way.head, way.time_ms, way.cost = link.head, link.time_ms, link.cost
                way.layer, way.link, way.legs = which, number, link.mode != WALK
                counts[_LISTED] += 1
    search.spans[vertex, 1] = counts[_LISTED]


@inline
def _next_hop(search: _Search, vertex: int, now_ms: int, ready_ms: int) -> int:
    """Both times count from the start of the search."""
    hop = search.upcoming[vertex]
    while search.departures[hop].after_ms < ready_ms:
        has_gone, hop = search.departures[hop].after_ms < now_ms, search.departures[hop].next
        if has_gone:
            search.upcoming[vertex] = hop
    return int(hop)


@inline
def _write(graph: Graph, search: _Search, parent: int, layer: int, number: int) -> None:
    """The label at the end of a link, in the first free place."""
    label, link = search.labels[parent], graph.layers[layer].links[number]
    new, walks = search.labels[search.counts[_USED]], link.mode == WALK
    new.vertex, new.leave_ms = link.head, max(label.at_ms, link.from_ms)
    new.at_ms, new.cost = new.leave_ms + link.time_ms, label.cost + link.cost
    new.parent, new.layer, new.first, new.last = parent, layer, number, number
    new.legs = label.legs + (not walks)
    new.effort = label.effort + link.length_m * walks - _PREFERENCE_M * link.preferred


@inline
def _is_new(graph: Graph, search: _Search, vertex: int, at_ms: int, cost: int, legs: int) -> bool:
    if at_ms > search.latest_ms[vertex]:
        return False
    best = search.best[vertex, legs]
    if cost >= best.cost or (cost >= best.queued_cost and at_ms - search.at_ms >= best.queued_ms):
        return False
    has_room = search.counts[_USED] < len(search.labels)
    return has_room and _may_win(graph, search, vertex, at_ms, cost, legs)


@inline
def _may_win(graph: Graph, search: _Search, vertex: int, at_ms: int, cost: int, legs: int) -> bool:
    """Whether it is cheaper than all that are known to arrive sooner, by as few legs as it can."""
    legs += not search.walks_to_end[vertex]
    if legs >= search.best.shape[1] or cost >= search.best[graph.end, legs].cost:
        return False
    return bool(cost < search.to_beat[min((at_ms - search.at_ms) >> _TICK_BITS, _TICKS - 1), legs])


@inline
def _queue(graph: Graph, search: _Search) -> None:
    """Put the label that has just been written on the heap, by time, then cost, then legs."""
    counts = search.counts
    label = search.labels[counts[_USED]]
    elapsed_ms = label.at_ms - search.at_ms
    for legs in range(label.legs, search.best.shape[1]):
        best = search.best[label.vertex, legs]
        if label.cost <= best.queued_cost:
            best.queued_cost, best.queued_ms = label.cost, elapsed_ms
    if label.vertex == graph.end:
        for tick in range((elapsed_ms >> _TICK_BITS) + 1, _TICKS):
            if search.to_beat[tick, label.legs] <= label.cost:
                break
            for legs in range(label.legs, search.best.shape[1]):
                search.to_beat[tick, legs] = min(search.to_beat[tick, legs], label.cost)
    key = elapsed_ms << 32 | min(label.cost, 2**28 - 1) << 4 | label.legs
    counts[_WAITING] = push(search.heap, counts[_WAITING], key, counts[_USED])
    counts[_USED] += 1
