"""The motion of one simulated vehicle."""

from bisect import bisect_left
from dataclasses import dataclass, field

from odt_stream.model.units import NEVER
from odt_stream.network.roads.router import Path


@dataclass(slots=True)
class Drive:
    """The drive under way, past and future: vertices with the time at each, and edges' lengths.

    A standing car has one vertex, whose time is when the car was last free to leave it.
    """

    vertices: list[int]
    times_ms: list[int] = field(default_factory=lambda: [-NEVER])
    lengths_cm: list[int] = field(default_factory=list)
    free_ms: int = -NEVER
    """When it could first have set off."""


class Car:
    __slots__ = ("_node_of", "drive")

    def __init__(self, drive: Drive, node_of: list[int]) -> None:
        self.drive = drive
        self._node_of = node_of

    @property
    def moving(self) -> bool:
        return len(self.drive.vertices) > 1

    @property
    def last_node(self) -> int:
        return self._node_of[self.drive.vertices[-1]]

    def stand_until(self, free_ms: int) -> None:
        """End the drive. The car may then leave in any direction."""
        self._park(self.last_node, free_ms)

    def extend(self, path: Path) -> int:
        """Drive on, and return the time of arrival. Only a standing car can wait before it does."""
        drive = self.drive
        drive.times_ms[-1] = path.leave_ms
        drive.vertices += path.vertices
        drive.times_ms += path.times_ms
        drive.lengths_cm += path.lengths_cm
        return drive.times_ms[-1]

    def next_node(self, now_ms: int) -> tuple[int, int]:
        """The first node at which it can divert, and when."""
        drive, ahead = self.drive, self._ahead(now_ms)
        at_ms = drive.times_ms[ahead] if ahead else drive.free_ms
        return self._node_of[drive.vertices[ahead]], max(at_ms, now_ms)

    def driven_cm(self, now_ms: int) -> int:
        """Of this drive, as far as the next node."""
        return sum(self.drive.lengths_cm[: self._ahead(now_ms)])

    def cut_at_next_node(self, now_ms: int, unless_passing: tuple[int, int] | None = None) -> None:
        """Drop the rest of the drive, or only what follows a (node, time) that it will pass."""
        drive, last = self.drive, self._ahead(now_ms)
        vertices, times_ms = drive.vertices, drive.times_ms
        if unless_passing:
            at = bisect_left(times_ms, unless_passing[1], last)
            if at < len(vertices) and (self._node_of[vertices[at]], times_ms[at]) == unless_passing:
                last = at
        if last == 0:
            self._park(vertices[0], max(drive.free_ms, now_ms))
        else:
            del vertices[last + 1 :], times_ms[last + 1 :], drive.lengths_cm[last:]

    def position(self, x: list[float], y: list[float], now_ms: int) -> tuple[float, float]:
        """Where it is, on the straight line between two vertices at these coordinates."""
        vertices, times_ms = self.drive.vertices, self.drive.times_ms
        ahead = bisect_left(times_ms, now_ms)
        if ahead in (0, len(vertices)):
            vertex = vertices[-1 if ahead else 0]
            return x[vertex], y[vertex]
        a, b = vertices[ahead - 1], vertices[ahead]
        share = (now_ms - times_ms[ahead - 1]) / (times_ms[ahead] - times_ms[ahead - 1])
        return x[a] + (x[b] - x[a]) * share, y[a] + (y[b] - y[a]) * share

    def _ahead(self, now_ms: int) -> int:
        return min(bisect_left(self.drive.times_ms, now_ms), len(self.drive.vertices) - 1)

    def _park(self, vertex: int, free_ms: int) -> None:
        drive = self.drive
        drive.vertices, drive.times_ms, drive.lengths_cm = [vertex], [free_ms], []
        drive.free_ms = free_ms
