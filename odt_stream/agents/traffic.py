"""The traffic service: gathers delays from a file and from any client, and tells every vehicle."""

from collections.abc import Mapping, Sequence

from odt_stream.agents.base import Actions, Agent, Subscribe, WakeAt
from odt_stream.agents.memory import next_number, recall, remember
from odt_stream.model.rules import Rules
from odt_stream.model.traffic import MAX_EDGE_MS, EdgeUpdate, in_force
from odt_stream.model.units import NEVER, to_ms
from odt_stream.network.roads.splitting import edge_nodes, piece_updates
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.demand import Closed, OpenSources
from odt_stream.protocol.disruptions import Started
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import HEARTBEAT_MS
from odt_stream.protocol.rounds import Rounds
from odt_stream.protocol.traffic import Delay, EdgeTimes

_PUBLISH, _REPEAT, _ANSWER = range(3)
_PUBLISHED = "edge-times"


class Traffic(Agent):
    """At the start of a round it publishes the times from its end, when new plans take effect."""

    name = "traffic"

    def __init__(
        self, updates: Sequence[tuple[int, EdgeUpdate]], streets: Streets, rules: Rules
    ) -> None:
        self._scheduled = sorted(updates, key=lambda timed: timed[0])[::-1]
        self._streets = streets
        self._rounds = Rounds(rules.round_ms)
        self._heard: list[EdgeUpdate] = []
        self._resilient = rules.resilient
        self._published = EdgeTimes(self.name, -NEVER, -NEVER, ())
        self._answered_ms = -NEVER
        self._open_sources = OpenSources(rules.sources)

    @property
    def finished(self) -> bool:
        return not self._open_sources

    def restore(self, memory: Mapping[str, bytes]) -> None:
        self._published = recall(memory, _PUBLISHED, self._published)
        self._scheduled = [timed for timed in self._scheduled if timed[0] > self._published.from_ms]

    def start(self, now_ms: int) -> Actions:
        yield from (Subscribe(Delay), Subscribe(Closed), WakeAt(now_ms, _PUBLISH))
        if self._resilient:
            yield from (Subscribe(Started), WakeAt(now_ms, _REPEAT))

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, Closed):
            self._open_sources.hear(message)
        elif isinstance(message, Started):
            # The streets may have changed while it was down. Many hosts share one answer a round.
            yield WakeAt(max(now_ms, self._answered_ms + self._rounds.length_ms), _ANSWER)
        elif isinstance(message, Delay) and self._is_valid(message):
            seconds = message.travel_time_s
            time_ms = None if seconds is None or message.closed else max(to_ms(seconds), 1)
            update = EdgeUpdate(message.from_node, message.to_node, time_ms, message.closed)
            self._heard += piece_updates(self._streets, update)
            yield WakeAt(self._rounds.after(now_ms), _PUBLISH)

    def wake(self, alarm: int, now_ms: int) -> Actions:
        if alarm == _REPEAT:
            yield WakeAt(now_ms + HEARTBEAT_MS, _REPEAT)
        elif alarm == _ANSWER:
            self._answered_ms = now_ms
        if alarm != _PUBLISH:
            if self._published.from_ms != -NEVER:
                yield self._published
            return
        from_ms = self._rounds.after(now_ms)
        while self._scheduled and self._scheduled[-1][0] <= from_ms:
            self._heard.append(self._scheduled.pop()[1])
        updates, self._heard = in_force([*self._published.updates, *self._heard]), []
        if updates != self._published.updates:
            number = next_number(self._published.number, now_ms)
            self._published = EdgeTimes(self.name, number, from_ms, updates)
            yield from (remember(_PUBLISHED, self._published), self._published)
        if self._scheduled:
            yield WakeAt(
                self._rounds.at_or_after(self._scheduled[-1][0]) - self._rounds.length_ms, _PUBLISH
            )

    def _is_valid(self, delay: Delay) -> bool:
        if not edge_nodes(self._streets, delay.from_node, delay.to_node):
            return False
        return delay.travel_time_s is None or 0 < delay.travel_time_s * 1000 <= MAX_EDGE_MS
