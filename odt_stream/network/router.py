"""Fastest paths for Python code."""

from typing import NamedTuple

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Ints, kernel
from odt_stream.network.dijkstra import search_from_all
from odt_stream.network.roads import NO_WAY, Roads, length_cm, trace, travel_ms
from odt_stream.network.streets import Streets

MAX_NODES = 20_000


class Path(NamedTuple):
    """The nodes after the start, with the time and length from the start to each."""

    nodes: list[int]
    elapsed_ms: list[int]
    lengths_cm: list[int]


class Router:
    def __init__(self, streets: Streets) -> None:
        nodes = len(streets.ids)
        if nodes > MAX_NODES:
            raise InputError(f"The network has {nodes:,} nodes, and the limit is {MAX_NODES:,}.")
        self.streets = streets
        self.roads = Roads(streets.edges, *np.empty((2, nodes, nodes), np.int32))
        search_from_all(streets.edges.reversed(), self.roads.time_ms, self.roads.length_cm)
        self._trace = np.empty((3, nodes), np.int64)

    def direct(self, start: int, end: int) -> tuple[int, int] | None:
        """Milliseconds and centimetres of the fastest path, or None if there is no way."""
        time_ms, length = _direct(self.roads, start, end)
        return None if time_ms == NO_WAY else (time_ms, length)

    def path(self, start: int, end: int) -> Path | None:
        steps = _path(self.roads, start, end, self._trace)
        return None if steps < 0 else Path(*self._trace[:, :steps].tolist())


@kernel
def _direct(roads: Roads, start: int, end: int) -> tuple[int, int]:
    return travel_ms(roads, start, end), length_cm(roads, start, end)


@kernel
def _path(roads: Roads, start: int, end: int, out: Ints) -> int:
    return -1 if travel_ms(roads, start, end) == NO_WAY else trace(roads, start, end, 0, out)
