"""The directed street graph."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Flags, Floats, Ints, Ints32
from odt_stream.network.projection import Projection


class Edges(NamedTuple):
    """Edges by the node that they leave: those of node `n` are `first[n]` up to `first[n + 1]`."""

    first: Ints32
    head: Ints32
    time_ms: Ints32
    length_cm: Ints32

    @classmethod
    def build(
        cls, nodes: int, tail: ArrayLike, head: ArrayLike, time_ms: ArrayLike, length_cm: ArrayLike
    ) -> Self:
        """Keeps the fastest of parallel edges and drops loops. No edge takes under 1 ms."""
        table = np.array([tail, head, np.maximum(time_ms, 1), length_cm], dtype=np.int32)
        table = table[:, table[0] != table[1]]
        table = table[:, np.lexsort(table[::-1])]
        is_first = np.ones(table.shape[1], dtype=bool)
        is_first[1:] = (table[:2, 1:] != table[:2, :-1]).any(axis=0)
        tails, heads, times, lengths = np.ascontiguousarray(table[:, is_first])
        first = np.searchsorted(tails, np.arange(nodes + 1)).astype(np.int32)
        return cls(first, heads, times, lengths)

    def tails(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))

    def reversed(self) -> "Edges":
        nodes = len(self.first) - 1
        return Edges.build(nodes, self.head, self.tails(), self.time_ms, self.length_cm)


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

    def shape(self, tail: int, head: int) -> list[tuple[float, float]]:
        """The points of an edge for drawing it, with both ends."""
        return [(float(self.x[node]), float(self.y[node])) for node in (tail, head)]

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.ids)}

    @cached_property
    def in_core(self) -> Flags:
        """Marks the largest strongly connected part, which a vehicle can enter and leave."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import connected_components

        first, head, time_ms, _ = self.edges
        graph = csr_array((time_ms, head, first), shape=(len(self.ids),) * 2)
        _, part = connected_components(graph, connection="strong")
        return np.asarray(part == np.bincount(part).argmax())

    def snap(self, x: float, y: float) -> tuple[int, float]:
        """The nearest node of the core, and how many metres away it is."""
        core, tree = self._core_tree
        distance_m, nearest = tree.query((x, y))
        return int(core[nearest]), float(distance_m)

    @cached_property
    def _core_tree(self) -> tuple[Ints, Any]:
        from scipy.spatial import KDTree

        core = np.flatnonzero(self.in_core)
        return core, KDTree(np.column_stack([self.x[core], self.y[core]]))
