"""The five searches of Bit-Monnot et al., run as one: the cheapest label of any is settled next.

A meeting point that both of the first two have reached starts a label of the third. One that the
third and fourth have reached starts a label of the fifth. Only the fifth ever has several labels at
a vertex, because only there can a label be later and yet cheaper.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Ints, Ints32, Records, inline, threaded_kernel
from odt_stream.model.units import NEVER
from odt_stream.network.heap import new_heap, pop, push
from odt_stream.services.carpool.search.arcs import FAR, Graph
from odt_stream.services.carpool.search.automaton import REFUSED, Automaton
from odt_stream.services.carpool.search.lower_bounds import (
    DRIVER_END,
    FROM_DROPOFF,
    PICKUP,
    Bounds,
    away_ms,
    together_ms,
    towards_ms,
)

RIDER_TO, DRIVER_TO, SHARED, DRIVER_FROM, RIDER_FROM = range(5)
"""The paper's A1 to A5. The driver's last search runs backwards."""

NONE = 0
"""No label has this number, so that arrays of labels can start as zeros."""

LABEL = np.dtype(
    [
        ("at_ms", "i8"),
        ("cost_ms", "i8"),
        ("vertex", "i4"),
        ("parent", "i4"),
        ("next", "i4"),  # the next earlier one in its bag
        ("search", "i1"),
        ("state", "i1"),
        ("beaten", "?"),
        ("settled", "?"),
    ],
    align=True,
)
_ROOM = (2**21, 2**25)
_FULL = -1
_NUMBER_BITS = 27
_MAX_KEY_MS = 2 ** (62 - _NUMBER_BITS)
"""A heap key ends in the label's number, so that the older of two equal labels comes first."""


class Problem(NamedTuple):
    graphs: tuple[Graph, Graph, Graph, Graph, Graph]
    areas: Flags
    """Marks the pickup points, and in a second row the drop-off points."""
    on_foot: Ints32
    destination: int
    """The rider's foot node."""
    departures_ms: int
    """The sum of the two."""
    driver_due_ms: int = NEVER
    below_ms: int = NEVER
    """Only a carpool that costs less is of interest."""
    exact: bool = True


class Found(NamedTuple):
    last: int
    """The label at the rider's destination, or NONE."""
    labels: Records
    met: Ints32
    """For the first four searches, the best label at each meeting point of their area."""

    def chain(self, label: int) -> Records:
        """The labels of one search, from its source up to this one."""
        parent, numbers = self.labels["parent"], []
        while label != NONE:
            numbers.append(label)
            label = parent[label]
        return self.labels[numbers[::-1]]


class _State(NamedTuple):
    step: Ints
    accepts: Flags
    first_bag: Ints
    bags: Ints32
    """For each search, state and vertex, the first of the labels that nothing beats."""
    labels: Records
    heap: Records
    met: Ints32
    missing: Ints
    """For each search, how many points of its area it has yet to reach. At none, it stops."""
    sizes: Ints
    """Of the labels and of the heap."""


def search(
    problem: Problem, before: Automaton, after: Automaton, bounds: Bounds, sources: ArrayLike
) -> Found:
    """Each source is a search, a vertex, a time and a cost."""
    states = max(len(before.step), len(after.step))
    step = np.zeros((5, states, before.step.shape[1]), np.int64)
    accepts = np.ones((5, states), bool)
    bags = [len(graph.meeting_point) for graph in problem.graphs]
    for number, rules in ((RIDER_TO, before), (RIDER_FROM, after)):
        step[number, : len(rules.step)], accepts[number, : len(rules.step)] = rules
        bags[number] *= len(rules.step)
    pickups, dropoffs = map(np.count_nonzero, problem.areas)
    for room in _ROOM:
        state = _State(
            step,
            accepts,
            np.cumsum([0, *bags]),
            np.zeros(sum(bags), np.int32),
            np.empty(room, LABEL),
            new_heap(room),
            np.zeros((4, len(problem.on_foot)), np.int32),
            np.array([pickups, pickups, dropoffs, dropoffs, 1]),
            np.array([NONE + 1, 0]),
        )
        state.labels[NONE] = 0
        state.labels[NONE]["vertex"] = -1
        last = _run(problem, bounds, state, np.ascontiguousarray(sources, np.int64))
        if last != _FULL:
            return Found(last, state.labels[: state.sizes[0]], state.met)
    raise InputError("The search has outgrown its memory. Give it a smaller drop-off area.")


@threaded_kernel
def _run(problem: Problem, bounds: Bounds, state: _State, sources: Ints) -> int:
    for source in sources:
        search, vertex, at_ms, cost_ms = source[0], source[1], source[2], source[3]
        places = problem.graphs[search].place
        _offer(problem, bounds, state, places, search, vertex, 0, at_ms, cost_ms, NONE)
    while state.sizes[1] and state.sizes[0] < len(state.labels):
        _, number, state.sizes[1] = pop(state.heap, state.sizes[1])
        label = state.labels[number]
        if label.beaten or not state.missing[label.search]:
            continue
        label.settled = True
        graph = problem.graphs[label.search]
        if state.accepts[label.search, label.state]:
            if label.search != RIDER_FROM:
                _reach_point(problem, bounds, state, graph.meeting_point[label.vertex], number)
            elif graph.place[label.vertex] == problem.destination:
                return int(number)
        _extend(problem, bounds, state, graph, number)
    return _FULL if state.sizes[0] == len(state.labels) else NONE


@inline
def _reach_point(problem: Problem, bounds: Bounds, state: _State, point: int, number: int) -> None:
    search, labels, met = state.labels[number].search, state.labels, state.met
    if point < 0 or not problem.areas[search >> 1, point] or met[search, point] != NONE:
        return
    met[search, point] = number
    state.missing[search] -= 1
    if met[search ^ 1, point] == NONE:
        return
    if search < SHARED:
        at_ms = max(labels[met[RIDER_TO, point]].at_ms, labels[met[DRIVER_TO, point]].at_ms)
        onward, vertex, cost_ms = SHARED, point, 2 * at_ms - problem.departures_ms
    else:
        shared, rest_ms = labels[met[SHARED, point]], labels[met[DRIVER_FROM, point]].cost_ms
        at_ms, cost_ms = shared.at_ms, shared.cost_ms + rest_ms
        onward, vertex = RIDER_FROM, problem.on_foot[point]
        if at_ms + rest_ms > problem.driver_due_ms:
            return
    places = problem.graphs[onward].place
    _offer(problem, bounds, state, places, onward, vertex, 0, at_ms, cost_ms, NONE)


@inline
def _extend(problem: Problem, bounds: Bounds, state: _State, graph: Graph, number: int) -> None:
    label = state.labels[number]
    search, since_ms = label.search, label.at_ms
    first, end = graph.first[label.vertex], graph.first[label.vertex + 1]
    if graph.boarding[0] <= label.vertex < graph.boarding[1]:
        since_ms = graph.zero_ms
        first = _next_departure(graph.arcs, first, end, label.at_ms - since_ms)
        end = min(end, first + 1)
    came_from = state.labels[label.parent].vertex
    people = 2 if search == SHARED else 1
    for k in range(first, end):
        arc = graph.arcs[k]
        after = state.step[search, label.state, arc.vehicle]
        if after != REFUSED and arc.head != came_from:
            at_ms = since_ms + arc.time_ms
            cost_ms = label.cost_ms + people * (at_ms - label.at_ms)
            places, head = graph.place, arc.head
            _offer(problem, bounds, state, places, search, head, after, at_ms, cost_ms, number)


@inline
def _next_departure(arcs: Records, low: int, high: int, time_ms: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if arcs[middle].time_ms < time_ms else (low, middle)
    return low


@inline
def _offer(
    problem: Problem,
    bounds: Bounds,
    state: _State,
    places: Ints32,
    search: int,
    vertex: int,
    automaton_state: int,
    at_ms: int,
    cost_ms: int,
    parent: int,
) -> None:
    """Add a label, unless it is beaten or hopeless, and strike out those that it beats."""
    labels, bag = state.labels, state.first_bag[search] + automaton_state * len(places) + vertex
    later, earlier = NONE, state.bags[bag]
    while earlier != NONE:
        other = labels[earlier]
        if _beats(other.at_ms, other.cost_ms, at_ms, cost_ms, problem.exact):
            return
        if not _beats(at_ms, cost_ms, other.at_ms, other.cost_ms, problem.exact):
            if other.at_ms < at_ms:
                break
            later = earlier
        earlier = other.next
    key_ms = _key_ms(problem, bounds, search, places[vertex], at_ms, cost_ms)
    number = state.sizes[0]
    if key_ms >= min(problem.below_ms, _MAX_KEY_MS) or number == len(labels):
        return
    if later == NONE:
        beaten, state.bags[bag] = state.bags[bag], number
    else:
        beaten, labels[later].next = labels[later].next, number
    while beaten != earlier:
        labels[beaten].beaten, beaten = True, labels[beaten].next
    label = labels[number]
    label.at_ms, label.cost_ms, label.vertex, label.parent = at_ms, cost_ms, vertex, parent
    label.search, label.state, label.next = search, automaton_state, earlier
    label.beaten = label.settled = False
    state.sizes[0] += 1
    state.sizes[1] = push(state.heap, state.sizes[1], key_ms << _NUMBER_BITS | number, number)


@inline
def _beats(at_ms: int, cost_ms: int, other_at_ms: int, other_cost_ms: int, exact: bool) -> bool:
    """The earlier label may have to wait for the later one's bus, so exactness charges it that."""
    wait_ms = other_at_ms - at_ms
    return wait_ms >= 0 and cost_ms + (wait_ms if exact else 0) <= other_cost_ms


@inline
def _key_ms(
    problem: Problem, bounds: Bounds, search: int, place: int, at_ms: int, cost_ms: int
) -> int:
    """The label's cost, or with lower bounds the least that the whole carpool can cost."""
    if search != RIDER_FROM and at_ms > problem.driver_due_ms:
        return NEVER
    if not len(bounds.rider_left_ms):
        return cost_ms
    if search == RIDER_FROM:
        left_ms = bounds.rider_left_ms[place]
        return int(cost_ms + left_ms) if left_ms < FAR else NEVER
    if search == DRIVER_FROM:
        return cost_ms + away_ms(bounds, FROM_DROPOFF, place)
    both_ms = 2 * at_ms - problem.departures_ms
    if search == RIDER_TO:
        return int(both_ms + 2 * bounds.goals[PICKUP, 0])
    if at_ms + towards_ms(bounds, place, DRIVER_END) > problem.driver_due_ms:
        return NEVER
    if search == SHARED:
        return both_ms + together_ms(bounds, place)
    return both_ms + max(together_ms(bounds, place), 2 * towards_ms(bounds, place, PICKUP))
