"""The motion of one simulated vehicle."""

from bisect import bisect_left

from odt_stream.network.router import Path


class Car:
    """The drive under way, past and future: nodes with the time and odometer reading at each.

    A standing car has one node, whose time is when the car was last free to leave it.
    """

    __slots__ = ("_free_ms", "nodes", "odometer_cm", "times_ms")

    def __init__(self, node: int, now_ms: int) -> None:
        self._park(node, now_ms)

    @property
    def moving(self) -> bool:
        return len(self.nodes) > 1

    def stand_until(self, free_ms: int) -> None:
        self._park(self.nodes[-1], free_ms)

    def extend(self, path: Path, leave_ms: int) -> None:
        """Drive on from the last node. Only a standing car can leave later than it got there."""
        self.times_ms[-1] = leave_ms
        driven_cm = self.odometer_cm[-1]
        self.nodes += path.nodes
        self.times_ms += [leave_ms + elapsed_ms for elapsed_ms in path.elapsed_ms]
        self.odometer_cm += [driven_cm + length_cm for length_cm in path.lengths_cm]

    def cut_at_next_node(self, now_ms: int, unless_passing: tuple[int, int] | None = None) -> None:
        """Drop the rest of the drive, or only what follows a (node, time) that it will pass."""
        last = min(bisect_left(self.times_ms, now_ms), len(self.nodes) - 1)
        if unless_passing:
            at = bisect_left(self.times_ms, unless_passing[1], last)
            if at < len(self.nodes) and (self.nodes[at], self.times_ms[at]) == unless_passing:
                last = at
        if last == 0:
            self._park(self.nodes[0], max(self._free_ms, now_ms))
        else:
            del self.nodes[last + 1 :], self.times_ms[last + 1 :], self.odometer_cm[last + 1 :]

    def position(self, x: list[float], y: list[float], now_ms: int) -> tuple[float, float]:
        """Where it is, on the straight line between two nodes."""
        nodes, times_ms = self.nodes, self.times_ms
        ahead = bisect_left(times_ms, now_ms)
        if ahead in (0, len(nodes)):
            node = nodes[-1 if ahead else 0]
            return x[node], y[node]
        a, b = nodes[ahead - 1], nodes[ahead]
        share = (now_ms - times_ms[ahead - 1]) / (times_ms[ahead] - times_ms[ahead - 1])
        return x[a] + (x[b] - x[a]) * share, y[a] + (y[b] - y[a]) * share

    def _park(self, node: int, free_ms: int) -> None:
        self.nodes, self.times_ms, self.odometer_cm = [node], [free_ms], [0]
        self._free_ms = free_ms
