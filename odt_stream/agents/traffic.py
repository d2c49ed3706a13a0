"""The traffic service: gathers delays from a file and from any client, and tells every vehicle."""

from collections.abc import Sequence

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.model.rules import Rules
from odt_stream.model.traffic import MAX_EDGE_MS, EdgeUpdate
from odt_stream.model.units import to_ms
from odt_stream.network.streets import Streets
from odt_stream.network.turns import find_edges
from odt_stream.protocol.demand import Closed
from odt_stream.protocol.message import Message
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.traffic import Delay, EdgeTimes


class Traffic(Agent):
    """It speaks at the start of a round about that round's end, when new plans take effect."""

    name = "traffic"

    def __init__(
        self, updates: Sequence[tuple[int, EdgeUpdate]], streets: Streets, rules: Rules
    ) -> None:
        self._to_come = sorted(updates, key=lambda timed: timed[0])[::-1]
        self._streets = streets
        self._rounds = Rounds(rules.round_ms)
        self._in_force: dict[tuple[str, str], EdgeUpdate] = {}
        self._said: tuple[EdgeUpdate, ...] = ()
        self._number = 0
        self._closed = False

    @property
    def finished(self) -> bool:
        return self._closed

    def start(self, now_ms: int) -> Actions:
        return Subscribe(Delay), Subscribe(Closed), WakeAt(now_ms)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Closed):
            self._closed = True
        elif isinstance(message, Delay) and self._makes_sense(message):
            seconds = message.travel_time_s
            time_ms = None if seconds is None or message.closed else max(to_ms(seconds), 1)
            self._apply(EdgeUpdate(message.from_node, message.to_node, time_ms, message.closed))
            yield WakeAt(self._rounds.after(now_ms))

    def wake(self, alarm: int, now_ms: int) -> Actions:
        from_ms = self._rounds.after(now_ms)
        while self._to_come and self._to_come[-1][0] <= from_ms:
            self._apply(self._to_come.pop()[1])
        updates = tuple(update for _, update in sorted(self._in_force.items()))
        if updates != self._said:
            self._said, self._number = updates, self._number + 1
            yield EdgeTimes(self.name, self._number, from_ms, updates)
        if self._to_come:
            yield WakeAt(self._rounds.at_or_after(self._to_come[-1][0]) - self._rounds.length_ms)

    def _apply(self, update: EdgeUpdate) -> None:
        edge = update.from_node, update.to_node
        if update.closed or update.time_ms is not None:
            self._in_force[edge] = update
        else:
            self._in_force.pop(edge, None)

    def _makes_sense(self, delay: Delay) -> bool:
        tail, head = (self._streets.index.get(node) for node in (delay.from_node, delay.to_node))
        if tail is None or head is None or find_edges(self._streets.edges, tail, head) < 0:
            return False
        return delay.travel_time_s is None or 0 < delay.travel_time_s * 1000 <= MAX_EDGE_MS
