"""The five searches of Bit-Monnot et al., run as one: the cheapest label of any is settled next.

A kerb that both of the first two have reached starts a label of the third. One that the third and
fourth have reached starts a label of the fifth. Only the fifth ever has several labels at a vertex,
because only there can a label be later and yet cheaper.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import (
    Flags,
    Ints,
    Ints32,
    Records,
    inline,
    threaded_kernel,
)
from odt_stream.model.units import NEVER
from odt_stream.services.carpool.search.arcs import FAR, Graph
from odt_stream.services.carpool.search.automaton import REFUSED, Automaton
from odt_stream.services.carpool.search.lower_bounds import (
    DRIVER_END,
    FROM_DROPOFF,
    PICKUP,
    Guide,
    away_ms,
    together_ms,
    towards_ms,
)
from odt_stream.services.carpool.search.queue import MAX_KEY, pop, push, top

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
_wide = cast(Callable[[int], int], np.int64)
"""Numba would compile `_offer` again for each narrower type, and for each literal."""


class Problem(NamedTuple):
    graphs: tuple[Graph, Graph, Graph, Graph, Graph]
    areas: Flags
    """Marks the pickup kerbs, and in a second row the drop-off kerbs."""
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
    """For the first four searches, the best label at each kerb of their area."""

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
    heap: Ints
    met: Ints32
    missing: Ints
    """For each search, how many kerbs of its area it has yet to reach. At none, it stops."""
    sizes: Ints
    """Of the labels and of the heap."""


def search(
    problem: Problem,
    before: Automaton,
    after: Automaton,
    guide: Guide,
    sources: ArrayLike,
) -> Found:
    """Each source is a search, a vertex, a time and a cost."""
    states = max(len(before.step), len(after.step))
    step = np.zeros((5, states, before.step.shape[1]), np.int64)
    accepts = np.ones((5, states), bool)
    bags = [len(graph.kerb) for graph in problem.graphs]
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
            np.empty(room + 4, np.int64),
            np.zeros((4, len(problem.on_foot)), np.int32),
            np.array([pickups, pickups, dropoffs, dropoffs, 1]),
            np.array([NONE + 1, 0]),
        )
        state.labels[NONE] = 0
        state.labels[NONE]["vertex"] = -1
        last = _run(problem, guide, state, np.ascontiguousarray(sources, np.int64))
        if last != _FULL:
            return Found(last, state.labels[: state.sizes[0]], state.met)
    raise InputError("The search has outgrown its memory. Give it a smaller drop-off area.")


@threaded_kernel
def _run(problem: Problem, guide: Guide, state: _State, sources: Ints) -> int:
    start = _wide(0)
    for source in sources:
        places = problem.graphs[source[0]].place
        _offer(
            problem, guide, state, source[0], places, source[1], start, source[2], source[3], start
        )
    while state.sizes[1] and state.sizes[0] < len(state.labels):
        number = top(state.heap)[1]
        state.sizes[1] = pop(state.heap, state.sizes[1])
        label = state.labels[number]
        if label.beaten or not state.missing[label.search]:
            continue
        label.settled = True
        graph = problem.graphs[label.search]
        if state.accepts[label.search, label.state]:
            if label.search != RIDER_FROM:
                _reach_kerb(problem, guide, state, graph.kerb[label.vertex], number)
            elif graph.place[label.vertex] == problem.destination:
                return int(number)
        _extend(problem, guide, state, graph, number)
    return _FULL if state.sizes[0] == len(state.labels) else NONE


@inline
def _reach_kerb(problem: Problem, guide: Guide, state: _State, kerb: int, number: int) -> None:
    search, labels, met = _wide(state.labels[number].search), state.labels, state.met
    if kerb < 0 or not problem.areas[search >> 1, kerb] or met[search, kerb] != NONE:
        return
    met[search, kerb] = number
    state.missing[search] -= 1
    if met[search ^ 1, kerb] == NONE:
        return
    if search < SHARED:
        at_ms = max(labels[met[RIDER_TO, kerb]].at_ms, labels[met[DRIVER_TO, kerb]].at_ms)
        onward, vertex, cost_ms = SHARED, _wide(kerb), 2 * at_ms - problem.departures_ms
    else:
        shared, rest_ms = labels[met[SHARED, kerb]], labels[met[DRIVER_FROM, kerb]].cost_ms
        at_ms, cost_ms = shared.at_ms, shared.cost_ms + rest_ms
        onward, vertex = RIDER_FROM, _wide(problem.on_foot[kerb])
        if at_ms + rest_ms > problem.driver_due_ms:
            return
    start = _wide(0)
    _offer(
        problem,
        guide,
        state,
        onward,
        problem.graphs[onward].place,
        vertex,
        start,
        at_ms,
        cost_ms,
        start,
    )


@inline
def _extend(problem: Problem, guide: Guide, state: _State, graph: Graph, number: int) -> None:
    label = state.labels[number]
    search, since_ms = _wide(label.search), label.at_ms
    first, end = _wide(graph.first[label.vertex]), _wide(graph.first[label.vertex + 1])
    if graph.gates[0] <= label.vertex < graph.gates[1]:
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
            _offer(
                problem,
                guide,
                state,
                search,
                graph.place,
                _wide(arc.head),
                after,
                at_ms,
                cost_ms,
                number,
            )


@inline
def _next_departure(arcs: Records, low: int, high: int, time_ms: int) -> int:
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if arcs[middle].time_ms < time_ms else (low, middle)
    return low


@inline
def _offer(
    problem: Problem,
    guide: Guide,
    state: _State,
    search: int,
    places: Ints32,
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
    key_ms = _key_ms(problem, guide, search, places, vertex, at_ms, cost_ms)
    number = state.sizes[0]
    if key_ms >= min(problem.below_ms, MAX_KEY) or number == len(labels):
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
    state.sizes[1] = push(state.heap, state.sizes[1], key_ms, number)


@inline
def _beats(at_ms: int, cost_ms: int, other_at_ms: int, other_cost_ms: int, exact: bool) -> bool:
    """The earlier label may have to wait for the later one's bus, so exactness charges it that."""
    wait_ms = other_at_ms - at_ms
    return wait_ms >= 0 and cost_ms + (wait_ms if exact else 0) <= other_cost_ms


@inline
def _key_ms(
    problem: Problem,
    guide: Guide,
    search: int,
    places: Ints32,
    vertex: int,
    at_ms: int,
    cost_ms: int,
) -> int:
    """The label's cost, or with a guide the least that the whole carpool can cost."""
    if search != RIDER_FROM and at_ms > problem.driver_due_ms:
        return NEVER
    if not len(guide.rider_left_ms):
        return cost_ms
    place = places[vertex]
    if search == RIDER_FROM:
        left_ms = guide.rider_left_ms[place]
        return int(cost_ms + left_ms) if left_ms < FAR else NEVER
    if search == DRIVER_FROM:
        return cost_ms + away_ms(guide, FROM_DROPOFF, place)
    both_ms = 2 * at_ms - problem.departures_ms
    if search == RIDER_TO:
        return int(both_ms + 2 * guide.goals[PICKUP, 0])
    if at_ms + towards_ms(guide, place, DRIVER_END) > problem.driver_due_ms:
        return NEVER
    if search == SHARED:
        return both_ms + together_ms(guide, place)
    return both_ms + max(together_ms(guide, place), 2 * towards_ms(guide, place, PICKUP))
