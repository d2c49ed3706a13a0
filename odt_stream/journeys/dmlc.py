"""DMLC: the Pareto sets on time, money and legs from every vertex and time step to one target.

Nothing is assumed of the arcs, so the sets are exact also where leaving later arrives earlier or
costs less. Nobody waits unless a vertex has an arc to itself.

The published algorithm corrects labels, revisiting a vertex whenever one of its bags changes. But
no arc leads back in time. Taking the steps from last to first, and within a step each vertex after
those that it reaches at once, every bag is built once, from bags that are final.
"""

from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Ints, Records, inline, threaded_kernel

ARC = np.dtype(
    [
        ("tail", "i4"),
        ("head", "i4"),
        ("first", "i4"),  # the first and last step at which it can be entered
        ("last", "i4"),
        ("steps", "i4"),
        ("cost", "i4"),
        ("legs", "i4"),
    ]
)
_LABEL = np.dtype([("arrive", "i4"), ("cost", "i4"), ("legs", "i4"), ("arc", "i4"), ("next", "i4")])


class Relaxation(NamedTuple):
    """Ways to keep fewer labels, at the price of exactness. The defaults keep all."""

    epsilon: float = 0.0
    """A label is dropped if another is within this share of it, or better, on each criterion."""
    bucket_steps: int = 1
    """Labels are compared by which bucket of each criterion they fall in."""
    bucket_cost: int = 1
    bucket_legs: int = 1


class Problem(NamedTuple):
    arcs: Records
    """By tail. Those that take no time must form no cycle."""
    vertices: int
    steps: int
    target: int
    max_legs: int


class Path(NamedTuple):
    arrive: int
    cost: int
    legs: int
    arcs: list[tuple[int, int]]
    """Each with the step at which it is entered."""


@dataclass(frozen=True)
class Bags:
    _problem: Problem
    _spans: Ints
    _labels: Records

    def paths(self, vertex: int, step: int) -> list[Path]:
        return sorted(self._trace(label, step) for label in range(*self._spans[step, vertex]))

    def _trace(self, label: int, step: int) -> Path:
        arrive, cost, legs, arc, label = self._labels[label].item()
        path = Path(arrive, cost, legs, [])
        while arc >= 0:
            path.arcs.append((arc, step))
            step += int(self._problem.arcs["steps"][arc])
            *_, arc, label = self._labels[label].item()
        return path


def dmlc(problem: Problem, relaxation: Relaxation = Relaxation()) -> Bags:  # noqa: B008
    arcs = problem.arcs
    first_arc = np.searchsorted(arcs["tail"], np.arange(problem.vertices + 1))
    order = TopologicalSorter[int](dict.fromkeys(range(problem.vertices), ()))
    for tail, head in arcs[arcs["steps"] == 0][["tail", "head"]].tolist():
        order.add(tail, head)
    heads_first = np.array(list(order.static_order()))
    spans = np.zeros((problem.steps, problem.vertices, 2), np.int64)
    relaxation = relaxation._replace(epsilon=float(relaxation.epsilon))
    labels = np.empty(1 << 22, _LABEL)
    while not _fill(problem, first_arc, heads_first, relaxation, spans, labels):
        labels = np.empty(4 * len(labels), _LABEL)
    return Bags(problem, spans, labels)


@threaded_kernel
def _fill(
    problem: Problem, first_arc: Ints, order: Ints, relax: Relaxation, spans: Ints, labels: Records
) -> bool:
    """Returns whether there was room. Each bag is a span of `labels`."""
    end = 0
    for step in range(problem.steps - 1, -1, -1):
        for vertex in order:
            low = end
            if end + 1 >= len(labels):
                return False
            if vertex == problem.target:
                here = labels[end]
                here.arrive, here.cost, here.legs, here.arc, here.next = step, 0, 0, -1, -1
                spans[step, vertex, 0], spans[step, vertex, 1] = low, end + 1
                end += 1
                continue
            for number in range(first_arc[vertex], first_arc[vertex + 1]):
                arc = problem.arcs[number]
                then = step + arc.steps
                if not arc.first <= step <= arc.last or then >= problem.steps:
                    continue
                for onward in range(spans[then, arc.head, 0], spans[then, arc.head, 1]):
                    new, rest = labels[end], labels[onward]
                    new.arrive, new.cost = rest.arrive, rest.cost + arc.cost
                    new.legs = rest.legs + arc.legs
                    if new.legs <= problem.max_legs:
                        new.arc, new.next = number, onward
                        end = _admit(labels, low, end, step, relax)
                        if end + 1 >= len(labels):
                            return False
            spans[step, vertex, 0], spans[step, vertex, 1] = low, end
    return True


@inline
def _admit(labels: Records, low: int, end: int, step: int, relax: Relaxation) -> int:
    """Offer the label at `end` to the bag before it. Returns the bag's new end."""
    for old in range(low, end):
        if _covers(labels, old, end, step, relax):
            if not _beats(labels, end, old):
                return end
            break
    kept = low
    for old in range(low, end):
        if not _covers(labels, end, old, step, relax):
            labels[kept] = labels[old]
            kept += 1
    labels[kept] = labels[end]
    return kept + 1


@inline
def _beats(labels: Records, one: int, other: int) -> bool:
    a, b = labels[one], labels[other]
    is_no_worse = a.arrive <= b.arrive and a.cost <= b.cost and a.legs <= b.legs
    return bool(is_no_worse and (a.arrive < b.arrive or a.cost < b.cost or a.legs < b.legs))


@inline
def _covers(labels: Records, one: int, other: int, step: int, relax: Relaxation) -> bool:
    a, b = labels[one], labels[other]
    return (
        _as_good(a.cost, b.cost, relax.bucket_cost, relax.epsilon)
        and _as_good(a.arrive - step, b.arrive - step, relax.bucket_steps, relax.epsilon)
        and _as_good(a.legs, b.legs, relax.bucket_legs, relax.epsilon)
    )


@inline
def _as_good(mine: int, theirs: int, bucket: int, epsilon: float) -> bool:
    if mine <= theirs:
        return True
    if epsilon and mine <= (1 + epsilon) * theirs:
        return True
    return mine - theirs < bucket and mine // bucket == theirs // bucket
