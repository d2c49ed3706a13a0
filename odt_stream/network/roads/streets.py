"""The directed street graph."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Floats, Ints, Ints32
from odt_stream.model.traffic import MAX_EDGE_MS, EdgeUpdate
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.edges import Edges as Edges
from odt_stream.network.roads.turns import expand, find_edges


@dataclass(frozen=True, eq=False)
class EdgeShapes:
    """The points between the ends of those edges that bend."""

    pairs: Ints
    """The tail and head of each such edge as one number, in order."""
    first: Ints
    points_cm: Ints32

    @classmethod
    def build(cls, bends: Mapping[tuple[int, int], Floats]) -> Self:
        """From the x and y of the inner points, by tail and head."""
        pairs = sorted(pair for pair, points in bends.items() if len(points))
        points_m = np.concatenate([np.empty((0, 2)), *(bends[pair] for pair in pairs)])
        return cls(
            np.array([tail << 32 | head for tail, head in pairs], np.int64),
            np.cumsum([0, *(len(bends[pair]) for pair in pairs)]),
            np.round(points_m * 100).astype(np.int32),
        )

    def between(self, tail: int, head: int) -> list[tuple[float, float]]:
        pair = int(tail) << 32 | int(head)
        at = self.pairs.searchsorted(pair)
        if at == len(self.pairs) or self.pairs[at] != pair:
            return []
        points_cm = self.points_cm[self.first[at] : self.first[at + 1]]
        return [(x / 100, y / 100) for x, y in points_cm.tolist()]


@dataclass(frozen=True, eq=False)
class Streets:
    """Nodes are numbered from 0 inside. Files and messages name them by `ids`."""

    ids: Sequence[str]
    x: Floats
    y: Floats
    edges: Edges
    projection: Projection | None = None
    """How `x` and `y` relate to the globe, if they do."""
    zones: Sequence[str] | None = None
    banned_turns: Sequence[tuple[int, ...]] = ()
    """Runs of three or more nodes that may not be driven from end to end."""
    stop_only: Sequence[int] = ()
    """Nodes at which a drive may start or end, but that it may not pass through."""
    shapes: EdgeShapes | None = None
    no_stopping: Flags | None = None
    """Marks the edges along which nobody may get in or out. None if the source does not say."""
    is_free_flow: bool = False
    """Whether the source's times came from speed limits, and so allow for no traffic."""
    unscaled_ms: Ints32 | None = None
    """The source's edge times, if `scaled` has changed them."""

    def scaled(self, factor: float) -> Self:
        """With the source's edge times multiplied by this factor, and by no earlier one."""
        if factor == 1 and self.unscaled_ms is None:
            return self
        source_ms = self.edges.time_ms if self.unscaled_ms is None else self.unscaled_ms
        time_ms = np.round(source_ms * float(factor)).clip(1, MAX_EDGE_MS).astype(np.int32)
        edges = self.edges._replace(time_ms=time_ms)
        return replace(self, edges=edges, unscaled_ms=None if factor == 1 else source_ms)

    def shape(self, tail: int, head: int) -> list[tuple[float, float]]:
        """The points of an edge for drawing it, with both ends."""
        start, end = ((float(self.x[node]), float(self.y[node])) for node in (tail, head))
        return [start, *(self.shapes.between(tail, head) if self.shapes else ()), end]

    def on_globe(self, nodes: Sequence[int]) -> list[tuple[float, float]]:
        """The latitudes and longitudes along a path, bends included."""
        points = [(float(self.x[nodes[0]]), float(self.y[nodes[0]]))]
        points += [point for edge in pairwise(nodes) for point in self.shape(*edge)[1:]]
        return [self.projection.to_globe(*point) for point in points] if self.projection else []

    def edges_of(self, updates: Sequence[EdgeUpdate]) -> Ints:
        tails = [self.index[update.from_node] for update in updates]
        return find_edges(self.edges, tails, [self.index[update.to_node] for update in updates])

    @cached_property
    def walk_cm(self) -> Ints32:
        """Each edge's length, but at least 1, so that every step of a walk gets nearer its end."""
        return np.maximum(self.edges.length_cm, 1)

    @cached_property
    def ms_per_cm(self) -> float:
        """The mean pace of all edges."""
        return int(self.edges.time_ms.sum()) / max(int(self.edges.length_cm.sum()), 1)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    @cached_property
    def in_core(self) -> Flags:
        """Marks the nodes that a vehicle can both reach from the main part and leave for it.

        The main part is the largest strongly connected one, with bans and stop-only nodes obeyed.
        """
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, connected_components

        expanded = expand(self.edges, self.banned_turns, self.stop_only)
        first, head, time_ms, _ = expanded.edges
        graph = csr_array((time_ms, head, first), shape=(len(expanded.node),) * 2)
        _, part = connected_components(graph, connection="strong")
        root = np.argmax(part == np.bincount(part).argmax())
        reached, leads_back = np.zeros((2, len(part)), dtype=bool)
        reached[breadth_first_order(graph, root, return_predecessors=False)] = True
        leads_back[breadth_first_order(graph.T, root, return_predecessors=False)] = True
        core: Flags = reached[expanded.arrival] & leads_back[: len(self.ids)]
        core[expanded.node[root]] = True
        return core

    @cached_property
    def can_stop(self) -> Flags:
        """Marks the nodes at which a rider may get in or out: the ends of edges that allow it.

        A node that a motorway, ramp or tunnel runs through is none, whatever else joins there.
        """
        nodes, barred = len(self.ids), self.no_stopping
        if barred is None:
            return np.ones(nodes, dtype=bool)
        ends = np.array([self.edges.tails(), self.edges.head])
        both_ways_once = np.unique(np.sort(ends[:, barred], axis=0), axis=1)
        between = np.flatnonzero(np.bincount(both_ways_once.ravel()) > 1)
        marked = np.zeros(nodes, dtype=bool)
        marked[ends[:, ~barred]] = True
        marked[np.intersect1d(np.intersect1d(*ends[:, barred]), between)] = False
        return marked

    @cached_property
    def stop_nodes(self) -> Ints:
        """The nodes of the core at which a vehicle can stop."""
        nodes = np.flatnonzero(self.in_core & self.can_stop)
        if not len(nodes):
            raise InputError(
                "The network's main part has only motorways and tunnels, where no vehicle can stop."
            )
        return nodes

    def snap(self, x: float, y: float) -> tuple[int, float]:
        """The nearest of `stop_nodes`, and how many metres away it is."""
        distance_m, nearest = self._stop_tree.query((x, y))
        return int(self.stop_nodes[nearest]), float(distance_m)

    @cached_property
    def _stop_tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(np.column_stack([self.x[self.stop_nodes], self.y[self.stop_nodes]]))
