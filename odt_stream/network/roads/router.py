"""Fastest paths for Python code."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple
from weakref import WeakValueDictionary

import numpy as np

from odt_stream.model.kernel import Flags, Ints
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.units import NEVER
from odt_stream.network.roads.builder import RoadsBuilder
from odt_stream.network.roads.hierarchy import FAR
from odt_stream.network.roads.layout import LENGTH, NO_WAY, TIME, Roads, road_kernel
from odt_stream.network.roads.paths import leave_ms, length_cm, trace, travel_ms
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.streets import Edges, Streets


class Path(NamedTuple):
    """When a drive sets off, and for each edge the vertex that it leads to, when, and how far."""

    leave_ms: int
    vertices: list[int]
    times_ms: list[int]
    lengths_cm: list[int]


class Router:
    """Never changes. Edge updates make another router, which shares the hierarchy.

    `span_ms` is when most questions will be about. Traffic at other times is obeyed just as
    exactly, only more slowly.
    """

    def __init__(
        self,
        streets: Streets,
        profile: Profile | None = None,
        span_ms: tuple[int, int] = (-NEVER, NEVER),
    ) -> None:
        self.streets = streets
        self.profile = profile or Profile.build(len(streets.edges.head), [], [], [])
        self.span_ms = span_ms
        self._builder = RoadsBuilder(streets, self.profile, span_ms)
        self.node: list[int] = self._builder.graph.node.tolist()
        """The node of each vertex."""
        self._updated_ms = np.zeros(len(streets.edges.head), np.int32)
        self._variants: WeakValueDictionary[tuple[EdgeUpdate, ...], Router] = WeakValueDictionary()
        self._variants[()] = self
        self._trace = np.empty((3, len(self.node)), np.int64)
        self.roads = self._builder.roads(self._updated_ms)

    def direct(self, start: int, end: int, at_ms: int = 0) -> tuple[int, int] | None:
        """Milliseconds and centimetres of the fastest path, or None if there is no way."""
        time_ms, length = _direct(self.roads, start, end, at_ms)
        return None if time_ms == NO_WAY else (time_ms, length)

    def path(self, start: int, end: int, free_ms: int = 0, due_ms: int = 0) -> Path | None:
        """The fastest drive that sets off no sooner than `free_ms`, nor sooner than it must."""
        at_ms, steps = _path(self.roads, start, end, free_ms, due_ms, self._trace)
        return None if at_ms == NEVER else Path(at_ms, *self._trace[:, :steps].tolist())

    def under(self, updates: Sequence[EdgeUpdate]) -> "Router":
        """The router with these updates in force, and no others.

        Agents of one process that have the same updates get the same object.
        """
        router = self._variants.get(tuple(updates))
        if router is None:
            router = self._variants[tuple(updates)] = object.__new__(Router)
            vars(router).update(vars(self))
            vars(router).pop("in_core", None)
            router._updated_ms = np.zeros_like(self._updated_ms)
            router._updated_ms[self.streets.edges_of(updates)] = [
                FAR if update.closed else update.time_ms or 0 for update in updates
            ]
            router.roads = self._builder.roads(router._updated_ms)
        return router

    def vertex_after(self, nodes: Sequence[int]) -> int:
        """The vertex at the end of a drive through these nodes."""
        edges, vertex = self._builder.graph.edges, nodes[0]
        for node in nodes[1:]:
            heads = edges.head[edges.first[vertex] : edges.first[vertex + 1]].tolist()
            vertex = next((head for head in heads if self.node[head] == node), node)
        return vertex

    @cached_property
    def node_ids(self) -> list[str]:
        """The id of each vertex's node."""
        return [self.streets.ids[node] for node in self.node]

    @cached_property
    def coordinates(self) -> tuple[list[float], list[float]]:
        """The x and the y of each vertex."""
        return self.streets.x[self.node].tolist(), self.streets.y[self.node].tolist()

    @cached_property
    def in_core(self) -> Flags:
        """Like the streets' own, but with closed edges left out."""
        edges, kept = self.streets.edges, self._updated_ms != FAR
        columns = (edges.tails(), edges.head, edges.time_ms, edges.length_cm)
        still_open = Edges.build(len(self.streets.ids), *(column[kept] for column in columns))
        return replace(self.streets, edges=still_open).in_core

    def __reduce__(self) -> tuple[Any, ...]:
        """Building it again is quicker than sending it."""
        return Router, (self.streets, self.profile, self.span_ms)


@road_kernel
def _direct(roads: Roads, start: int, end: int, at_ms: int) -> tuple[int, int]:
    return travel_ms(roads, start, end, at_ms), length_cm(roads, start, end, at_ms)


@road_kernel
def _path(
    roads: Roads, start: int, end: int, free_ms: int, due_ms: int, out: Ints
) -> tuple[int, int]:
    at_ms = leave_ms(roads, start, end, free_ms, due_ms)
    steps = 0 if at_ms == NEVER else trace(roads, start, end, at_ms, 0, out)
    for step in range(steps - 1, -1, -1):
        out[TIME, step] += at_ms
        out[LENGTH, step] -= out[LENGTH, step - 1] if step else 0
    return at_ms, steps
