"""The streets as lines to draw."""

from typing import Any

import numpy as np

from odt_stream.network.roads.streets import Streets

_MAJOR_SHARE = 0.3


class StreetLines:
    """One line for each street, whether it runs one way or both."""

    def __init__(self, streets: Streets) -> None:
        self._streets = streets
        edges = streets.edges
        tails, heads = edges.tails(), edges.head.astype(np.int64)
        pairs = np.minimum(tails, heads) * len(streets.ids) + np.maximum(tails, heads)
        _, drawn = np.unique(pairs, return_index=True)
        self._ends = list(zip(tails[drawn].tolist(), heads[drawn].tolist(), strict=True))
        # Not every format names road classes, but each has speeds. The fastest streets stand out.
        speeds = (edges.length_cm / edges.time_ms)[drawn]
        slow, fast = np.quantile(speeds, [0.5, 1 - _MAJOR_SHARE]) if len(speeds) else (0, 0)
        self._major = speeds >= max(fast * 0.99, slow * 1.1)

    def view(self) -> dict[str, Any]:
        return {
            "lines": [self.points(tail, head) for tail, head in self._ends],
            "major": self._major.astype(int).tolist(),
        }

    def points(self, tail: int, head: int) -> list[float]:
        """x and y, alternating."""
        return [round(along, 1) for point in self._streets.shape(tail, head) for along in point]

    def directions(self, line: int) -> list[tuple[int, int, int]]:
        """The tail, head and usual time of each edge along a line."""
        a, b = self._ends[line]
        timed = [(*edge, usual_ms(self._streets, *edge)) for edge in ((a, b), (b, a))]
        return [(tail, head, time_ms) for tail, head, time_ms in timed if time_ms is not None]


def usual_ms(streets: Streets, tail: int, head: int) -> int | None:
    """An edge's time without delays, or None if there is no such edge."""
    edges = streets.edges
    leaving = range(edges.first[tail], edges.first[tail + 1])
    return next((int(edges.time_ms[edge]) for edge in leaving if edges.head[edge] == head), None)
