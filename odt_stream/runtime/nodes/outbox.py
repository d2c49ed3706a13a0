"""Gets a node's entries to the recorder, however long either of them is away."""

import math

from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Entries, Hello, Receipt
from odt_stream.runtime.nodes.node import Duty

RECORDER = "recorder"

_BATCH_BYTES = 128 << 10
_GATHER_S = 1.0
_FIRST_WAIT_S, _LONGEST_WAIT_S = 2.0, 60.0


class Outbox(Duty):
    """One batch is under way at a time, and always starts at the oldest entry with no receipt."""

    def __init__(self) -> None:
        self._due_s = 0.0
        self._wait_s = _FIRST_WAIT_S
        self._last_sent = 0
        self._has_more = False

    def prepare(self) -> None:
        self.node.listen(Receipt, self.node.name)
        self.node.listen(Hello, RECORDER)

    def on_connect(self) -> None:
        self._due_s, self._wait_s = 0, _FIRST_WAIT_S

    def hear(self, message: Message, heard_s: float) -> None:
        state = self.node.state
        if isinstance(message, Hello) and message.party == RECORDER:
            self.on_connect()
        elif isinstance(message, Receipt) and message.stream == state.stream and self._last_sent:
            state.drop_entries(min(message.last, self._last_sent))
            self._due_s = heard_s + (0 if self._has_more else _GATHER_S)
            self._wait_s = _FIRST_WAIT_S

    def linger(self) -> bool:
        if self._wait_s == _FIRST_WAIT_S:  # No batch is under way.
            self._due_s = 0
        return bool(self.node.state.waiting) and self.node.connection.connected

    def work(self, now_s: float) -> float:
        node, state = self.node, self.node.state
        if not (state.waiting and node.clock and node.connection.connected):
            return math.inf
        if now_s >= self._due_s:
            first, lines = state.oldest_entries(_BATCH_BYTES)
            texts = [line.decode().rstrip("\n") for line in lines]
            node.say(Entries(node.name, state.stream, node.clock.origin_unix_ms, first, texts))
            self._last_sent, self._has_more = first + len(lines) - 1, len(lines) < state.waiting
            self._due_s, self._wait_s = now_s + self._wait_s, min(2 * self._wait_s, _LONGEST_WAIT_S)
        return self._due_s
