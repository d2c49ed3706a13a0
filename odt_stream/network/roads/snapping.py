"""Finds the street that a position is beside, and the node of that street to stop at."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from odt_stream.model.kernel import Ints
from odt_stream.network.roads.streets import Streets

_SAMPLE_M = 50
_MAX_SAMPLES = 1_000_000


class Beside(NamedTuple):
    node: int
    distance_m: float
    """To the street, and not to the node."""


class _Segments:
    """The straight parts of the edges to stop on, found through points along them."""

    def __init__(self, streets: Streets) -> None:
        from scipy.spatial import KDTree

        tails, heads = streets.edges.tails(), streets.edges.head.astype(np.int64)
        usable = streets.in_core[tails] & streets.in_core[heads]
        if streets.no_stopping is not None:
            usable &= ~streets.no_stopping & (streets.can_stop[tails] | streets.can_stop[heads])
        # A node alone counts too, so that no street is farther than the nearest node.
        tail, head = (np.concatenate([ends[usable], streets.stop_nodes]) for ends in (tails, heads))
        self._tail = np.where(streets.can_stop[tail], tail, head)
        self._head = np.where(streets.can_stop[head], head, tail)
        self._edge, points = _lines(streets, tail, head)
        starts = np.flatnonzero(self._edge[:-1] == self._edge[1:])
        self._edge, self._start = self._edge[starts], points[starts]
        self._step = points[starts + 1] - self._start
        self._length_m = np.maximum(abs(self._step), 1e-9)
        self._edge_m = np.bincount(self._edge, self._length_m)
        before_m = self._length_m.cumsum() - self._length_m
        self._before_m = before_m - before_m[self._edge.searchsorted(self._edge)]
        self._apart_m = max(_SAMPLE_M, self._length_m.sum() / _MAX_SAMPLES)
        samples = np.ceil(self._length_m / self._apart_m).astype(np.int64)
        self._segment = segment = np.repeat(np.arange(len(samples)), samples)
        share = (np.arange(len(segment)) - segment.searchsorted(segment) + 0.5) / samples[segment]
        sampled = self._start[segment] + share * self._step[segment]
        self._tree = KDTree(np.column_stack([sampled.real, sampled.imag]))

    def nearest(self, x: float, y: float) -> Beside:
        reach_m = self._tree.query((x, y))[0] + self._apart_m / 2
        near = self._segment[self._tree.query_ball_point((x, y), reach_m, return_sorted=True)]
        offset, step = complex(x, y) - self._start[near], self._step[near]
        share = ((offset * step.conj()).real / self._length_m[near] ** 2).clip(0, 1)
        distance_m = abs(offset - share * step)
        best = distance_m.argmin()
        segment, edge = near[best], self._edge[near[best]]
        along_m = self._before_m[segment] + share[best] * self._length_m[segment]
        ends = self._tail if along_m <= self._edge_m[edge] / 2 else self._head
        return Beside(int(ends[edge]), float(distance_m[best]))


_segments: WeakKeyDictionary[Streets, _Segments] = WeakKeyDictionary()


def nearest_street(streets: Streets, x: float, y: float) -> Beside:
    """The nearer end of the nearest edge of the core along which a vehicle can stop."""
    if streets not in _segments:
        _segments[streets] = _Segments(streets)
    return _segments[streets].nearest(x, y)


def _lines(streets: Streets, tail: Ints, head: Ints) -> tuple[Ints, NDArray[np.complex128]]:
    """The points of these edges end to end, as x + iy, and the edge that each belongs to."""
    nodes, edge = streets.x + 1j * streets.y, np.arange(len(tail))
    bent, bends = edge[:0], nodes[:0]
    if (shapes := streets.shapes) and len(shapes.pairs):
        pairs = tail << 32 | head
        at = np.minimum(shapes.pairs.searchsorted(pairs), len(shapes.pairs) - 1)
        bent = np.repeat(edge, np.diff(shapes.first)[at] * (shapes.pairs[at] == pairs))
        rows = shapes.first[at[bent]] + np.arange(len(bent)) - bent.searchsorted(bent)
        bends = shapes.points_cm[rows] @ np.array([0.01, 0.01j])
    owners = np.concatenate([edge, bent, edge])
    order = owners.argsort(kind="stable")
    return owners[order], np.concatenate([nodes[tail], bends, nodes[head]])[order]
