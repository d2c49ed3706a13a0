"""PHAST: times from many sources to all vertices, by one pass up the hierarchy and one down.

That needs no queue, and is some ten times as fast as Dijkstra's search.
"""

from typing import NamedTuple, Self

import numpy as np

from odt_stream.model.kernel import Ints, Ints32, threaded_kernel
from odt_stream.network.roads.hierarchy import Hierarchy, weigh_arcs
from odt_stream.network.roads.streets import Edges
from odt_stream.services.carpool.search.arcs import FAR


class Phast(NamedTuple):
    rank: Ints
    low: Ints32
    high: Ints32
    """With the one before, the ranks that each arc joins, in order of the lower."""
    up_ms: Ints32
    down_ms: Ints32

    @classmethod
    def build(cls, hierarchy: Hierarchy, edges: Edges) -> Self:
        low = np.repeat(np.arange(len(hierarchy.rank)), np.diff(hierarchy.first))
        times_ms = (np.minimum(weight >> 32, FAR) for weight in weigh_arcs(hierarchy, edges))
        return cls(hierarchy.rank, *np.array([low, hierarchy.above, *times_ms], np.int32))

    def reversed(self) -> "Phast":
        return self._replace(up_ms=self.down_ms, down_ms=self.up_ms)

    def times_from(self, start_ms: Ints32) -> Ints32:
        """`start_ms` is for the first vertices, with FAR for one that is no source."""
        time_ms = np.full(len(self.rank), FAR, np.int32)
        time_ms[self.rank[: len(start_ms)]] = start_ms
        _sweep(self, time_ms)
        return time_ms.take(self.rank)


@threaded_kernel
def _sweep(phast: Phast, time_ms: Ints32) -> None:
    for arc in range(len(phast.low)):
        low, high = np.uint32(phast.low[arc]), np.uint32(phast.high[arc])
        time_ms[high] = min(time_ms[high], time_ms[low] + phast.up_ms[arc])
    for arc in range(len(phast.low) - 1, -1, -1):
        low, high = np.uint32(phast.low[arc]), np.uint32(phast.high[arc])
        time_ms[low] = min(time_ms[low], time_ms[high] + phast.down_ms[arc])
