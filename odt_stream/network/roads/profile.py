"""Edge times that change in a way that is known ahead."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Flags, Ints, Ints32


class Profile(NamedTuple):
    """Changes of time by edge: those of edge `e` are `first[e]` up to `first[e + 1]`, in order.

    Each is in force from `from_ms` until the next. A vehicle that is on the edge at that moment
    drives the rest of it at the new pace, which is why leaving later never arrives earlier.
    """

    first: Ints
    from_ms: Ints
    time_ms: Ints32
    is_usual: Flags
    """Marks the changes back to the edge's usual time, whatever that is."""

    @classmethod
    def build(cls, edges: int, edge: ArrayLike, from_ms: ArrayLike, time_ms: ArrayLike) -> Self:
        """Of two changes to one edge at the same moment, the later row stands.

        A time of 0 stands for the usual one, which `with_usual` fills in.
        """
        table = np.array([edge, from_ms, time_ms], dtype=np.int64)
        table = table[:, np.lexsort(table[1::-1])]
        is_last = np.ones(table.shape[1], dtype=bool)
        is_last[:-1] = (table[:2, 1:] != table[:2, :-1]).any(axis=0)
        by_edge, moments, times = np.ascontiguousarray(table[:, is_last])
        first = np.searchsorted(by_edge, np.arange(edges + 1))
        return cls(first, moments, np.maximum(times, 1).astype(np.int32), times == 0)

    def with_usual(self, usual_ms: Ints32) -> Self:
        usual_ms = np.repeat(usual_ms, np.diff(self.first))
        return self._replace(time_ms=np.where(self.is_usual, usual_ms, self.time_ms))

    def least(self, usual_ms: Ints32, start_ms: int, end_ms: int) -> Ints32:
        """Each edge's least time between two moments, the second of which is left out."""
        edge = np.repeat(np.arange(len(usual_ms)), np.diff(self.first))
        begun = np.bincount(edge[self.from_ms <= start_ms], minlength=len(usual_ms))
        times = usual_ms.copy()
        times[begun > 0] = self.time_ms[(self.first[:-1] + begun - 1)[begun > 0]]
        between = (self.from_ms > start_ms) & (self.from_ms < end_ms)
        np.minimum.at(times, edge[between], self.time_ms[between])
        return times
