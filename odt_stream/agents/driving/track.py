"""The path that a real vehicle has driven since its last stop."""

from dataclasses import dataclass, field

from odt_stream.agents.driving.stop_log import StopLog
from odt_stream.model.units import NEVER
from odt_stream.network.roads.router import Router
from odt_stream.protocol.driving import Drove


@dataclass(slots=True)
class Track:
    nodes: list[str]
    times_ms: list[int] = field(default_factory=lambda: [-NEVER])
    length_cm: int = 0

    def reach(self, node: str, now_ms: int, router: Router) -> bool:
        """Extend it to a node by the fastest path, and tell whether it was a new one."""
        index = router.streets.index
        path = None if node == self.nodes[-1] else router.path(index[self.nodes[-1]], index[node])
        if path is None:
            if len(self.nodes) == 1:
                self.times_ms[0] = now_ms
            return False
        usual_ms = path.times_ms[-1]
        if self.times_ms[-1] == -NEVER:
            self.times_ms[-1] = now_ms - usual_ms
        left_ms = self.times_ms[-1]
        self.nodes += [router.node_ids[vertex] for vertex in path.vertices]
        self.times_ms += [left_ms + (now_ms - left_ms) * ms // usual_ms for ms in path.times_ms]
        self.length_cm += sum(path.lengths_cm)
        return True

    def end(
        self, vehicle: str, node: str, now_ms: int, logbook: StopLog, router: Router
    ) -> list[Drove]:
        """Report the drive to a stop, and start again from there."""
        self.reach(node, now_ms, router)
        drove = Drove(vehicle, self.nodes, self.times_ms, self.length_cm, len(logbook.aboard))
        self.nodes, self.times_ms, self.length_cm = [node], [now_ms], 0
        return [drove] if len(drove.nodes) > 1 else []
