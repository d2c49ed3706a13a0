"""The network on a grid of time steps, for DMLC.

Arrivals are rounded up and departures down, so a connection that the grid promises can be made.
"""

import numpy as np

from odt_stream.journeys.bounds import Bounded
from odt_stream.journeys.connection_scan import earliest_arrivals
from odt_stream.journeys.dmlc import ARC, Path, Problem, Relaxation, dmlc
from odt_stream.journeys.graph import RIDE, WALK, Graph, Step, Way
from odt_stream.journeys.query import Dmlc
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Ints
from odt_stream.model.units import to_ms

_WAIT = -1
_MAX_BAGS = 20_000_000
_MAX_RIDES = 5_000_000


def stepped_ways(bounded: Bounded, options: Dmlc) -> list[Way]:
    """The bags of START for the first step, and for each other step of the span."""
    stepped = TimeGrid(bounded, to_ms(options.step_s))
    relaxation = Relaxation(options.epsilon)
    if options.buckets:
        seconds, money, legs = options.buckets
        sizes = (max(round(size), 1) for size in (seconds / options.step_s, 100 * money, legs))
        relaxation = Relaxation(options.epsilon, *sizes)
    bags = dmlc(stepped.problem, relaxation)
    steps = min(int(options.span_s // options.step_s) + 1, stepped.problem.steps)
    ways = (stepped.way(path) for k in range(steps) for path in bags.paths(bounded.graph.start, k))
    return list(dict.fromkeys(ways))


class TimeGrid:
    """A vertex gets arcs only between its earliest and latest useful time."""

    def __init__(self, bounded: Bounded, step_ms: int) -> None:
        _, graph, self._at_ms, latest_ms, max_legs = bounded
        self._step_ms = step_ms
        reached = earliest_arrivals(graph, self._at_ms, int(latest_ms[graph.end]), everywhere=True)
        opens, closes = self._up(reached.at_ms), self._down(latest_ms)
        steps = int(closes[graph.end]) + 1
        if steps * graph.vertices > _MAX_BAGS:
            raise _too_large()
        vertex = np.arange(graph.vertices)
        waits = _columns(vertex, vertex, 0, steps, 1, 0, 0, _WAIT, 0, 0)
        links = (self._links(graph, which) for which in range(len(graph.layers)))
        table = np.column_stack([waits, self._rides(graph), *links])
        tail, head, first, last, taken = table[:5]
        np.maximum(first, opens[tail], out=first)
        np.minimum(last, closes[head] - taken, out=last)
        table = table[:, first <= last]
        table = table[:, np.argsort(table[0], kind="stable")]
        arcs = np.zeros(table.shape[1], ARC)
        for name, column in zip(ARC.names or (), table, strict=False):
            arcs[name] = column
        self._meaning = table[-3:].T
        self.problem = Problem(arcs, graph.vertices, steps, graph.end, max_legs)

    def way(self, path: Path) -> Way:
        steps = []
        for arc, step in path.arcs:
            layer, first, last = self._meaning[arc].tolist()
            if layer != _WAIT:
                steps.append(Step(layer, first, last, self._at_ms + step * self._step_ms))
        return Way(self._at_ms + path.arrive * self._step_ms, path.cost, path.legs, tuple(steps))

    def _down(self, time_ms: Ints) -> Ints:
        return (time_ms - self._at_ms) // self._step_ms

    def _up(self, time_ms: Ints) -> Ints:
        return -((self._at_ms - time_ms) // self._step_ms)

    def _links(self, graph: Graph, which: int) -> Ints:
        links = graph.layers[which].links
        first, last = self._up(links["from_ms"]), self._down(links["until_ms"])
        taken, legs = -(-links["time_ms"] // self._step_ms), links["mode"] != WALK
        arcs = links["tail"], links["head"], first, last, taken, links["cost"], legs
        return _columns(*arcs, which, np.arange(len(links)), np.arange(len(links)))

    def _rides(self, graph: Graph) -> Ints:
        """An arc from each call of a run to each later one. It takes at least one step."""
        hops, parts = graph.hops, [np.zeros((10, 0), np.int64)]
        first = last = np.flatnonzero(hops["head"] >= 0)
        cost = np.full(len(last), graph.boarding_cost)
        while len(last):
            cost = cost + hops["cost"][first]
            leave = self._down(hops["leave_ms"][first])
            taken = np.maximum(self._up(hops["arrive_ms"][last]) - leave, 1)
            tail, head = hops["tail"][first], hops["head"][last]
            rides = _columns(tail, head, leave, leave, taken, cost, 1, RIDE, first, last)
            parts.append(rides[:, tail >= 0])
            if sum(part.shape[1] for part in parts) > _MAX_RIDES:
                raise _too_large()
            first = hops["previous"][first]
            first, last, cost = first[first >= 0], last[first >= 0], cost[first >= 0]
        return np.column_stack(parts)


def _columns(*columns: Ints | int) -> Ints:
    """The fields of `ARC`, then the layer, first and last of the `Step` that an arc stands for."""
    return np.array(np.broadcast_arrays(*columns), np.int64)


def _too_large() -> InputError:
    return InputError(
        "This is too large for DMLC. Use a longer step, less slack or a shorter span of departures."
    )
