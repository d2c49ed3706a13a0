"""Directed edges as adjacency arrays."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Ints, Ints32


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
        pairs, weights = table[::2].astype(np.int64) << 32 | table[1::2]
        order = np.argsort(pairs, kind="stable")
        pairs, starts = np.unique(pairs[order], return_index=True)
        kept = np.array([pairs, np.minimum.reduceat(weights[order], starts)])
        (tails, times), (heads, lengths) = (kept >> 32).astype(np.int32), kept.astype(np.int32)
        first = np.searchsorted(tails, np.arange(nodes + 1)).astype(np.int32)
        return cls(first, heads, times, lengths)

    def tails(self) -> Ints:
        return np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
