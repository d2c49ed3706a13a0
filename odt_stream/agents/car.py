"""The motion of one simulated vehicle."""

from bisect import bisect_left

from odt_stream.model.units import NEVER
from odt_stream.network.router import Path


class Car:
    """The drive under way, past and future: vertices with the time and odometer reading at each.

    A standing car has one vertex, whose time is when the car was last free to leave it.
    """

    __slots__ = ("_free_ms", "_node_of", "odometer_cm", "times_ms", "vertices")

    def __init__(self, node: int, node_of: list[int]) -> None:
        self._node_of = node_of
        self._park(node, -NEVER)

    @property
    def moving(self) -> bool:
        return len(self.vertices) > 1

    @property
    def last_node(self) -> int:
        return self._node_of[self.vertices[-1]]

    def stand_until(self, free_ms: int) -> None:
        """End the drive. From the kerb, the car may leave in any direction."""
        self._park(self.last_node, free_ms)

    def extend(self, path: Path) -> int:
        """Drive on, and return the time of arrival. Only a standing car can wait before it does."""
        leave_ms, driven_cm = path.leave_ms, self.odometer_cm[-1]
        if not path.vertices:
            return leave_ms
        self.times_ms[-1] = leave_ms
        self.vertices += path.vertices
        self.times_ms += [leave_ms + elapsed_ms for elapsed_ms in path.elapsed_ms]
        self.odometer_cm += [driven_cm + length_cm for length_cm in path.lengths_cm]
        return self.times_ms[-1]

    def cut_at_next_node(self, now_ms: int, unless_passing: tuple[int, int] | None = None) -> None:
        """Drop the rest of the drive, or only what follows a (node, time) that it will pass."""
        vertices, times_ms = self.vertices, self.times_ms
        last = min(bisect_left(times_ms, now_ms), len(vertices) - 1)
        if unless_passing:
            at = bisect_left(times_ms, unless_passing[1], last)
            if at < len(vertices) and (self._node_of[vertices[at]], times_ms[at]) == unless_passing:
                last = at
        if last == 0:
            self._park(vertices[0], max(self._free_ms, now_ms))
        else:
            del vertices[last + 1 :], times_ms[last + 1 :], self.odometer_cm[last + 1 :]

    def position(self, x: list[float], y: list[float], now_ms: int) -> tuple[float, float]:
        """Where it is, on the straight line between two vertices at these coordinates."""
        vertices, times_ms = self.vertices, self.times_ms
        ahead = bisect_left(times_ms, now_ms)
        if ahead in (0, len(vertices)):
            vertex = vertices[-1 if ahead else 0]
            return x[vertex], y[vertex]
        a, b = vertices[ahead - 1], vertices[ahead]
        share = (now_ms - times_ms[ahead - 1]) / (times_ms[ahead] - times_ms[ahead - 1])
        return x[a] + (x[b] - x[a]) * share, y[a] + (y[b] - y[a]) * share

    def _park(self, vertex: int, free_ms: int) -> None:
        self.vertices, self.times_ms, self.odometer_cm = [vertex], [free_ms], [0]
        self._free_ms = free_ms
