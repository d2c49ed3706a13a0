"""A node: one connection, one state file, and the duties that share them."""

import math
import time
from collections.abc import Iterable
from contextlib import ExitStack

from odt_stream.model.errors import InputError
from odt_stream.model.units import NEVER
from odt_stream.protocol.codec import (
    VERSION,
    Topics,
    encode_batch,
    escaped,
    kind_in,
)
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Clock
from odt_stream.protocol.presence import Gone
from odt_stream.protocol.v2v import Broadcast
from odt_stream.runtime.mqtt.connection import MAX_BACKLOG
from odt_stream.runtime.mqtt.driver import SOON_STALE, Driver
from odt_stream.runtime.mqtt.link import BrokerAddress, RefusedError
from odt_stream.runtime.storage.node_state import State
from odt_stream.runtime.validation import Validator

_MAX_SKEW_S = 60
_LONGEST_ROUND_MS = 600_000


class Duty:
    """One of a node's jobs. A role is a list of them."""

    node: "Node"

    def prepare(self) -> None:
        """Say what to listen to. The node is not connected yet, and may not have the clock."""

    def begin(self, clock: Clock) -> None:
        """The run's clock is known."""

    def on_connect(self) -> None:
        """The broker is there, for the first time or again."""

    def hear(self, message: Message, heard_s: float) -> None:
        """Given all that any duty listens to, with the Unix time of its arrival."""

    def work(self, now_s: float) -> float:
        """Called after each batch of messages. Returns the Unix time by which to call it again."""
        return math.inf

    def linger(self) -> bool:
        """Whether it would use a moment more, now that the node is about to stop."""
        return False

    def end(self) -> None:
        """The node is stopping, and may be started again."""


class Node(Driver):
    """It goes by the wall clock, and waits for nobody."""

    def __init__(
        self,
        name: str,
        broker: BrokerAddress,
        topics: Topics,
        state: State,
        validator: Validator,
        duties: Iterable[Duty],
        vehicles: Iterable[str] = (),
    ) -> None:
        self.name, self.state, self.validator = name, state, validator
        self.vehicles = {escaped(vehicle) for vehicle in vehicles}
        will = (topics.of(Gone(name)), encode_batch([Gone(name)])) if self.vehicles else None
        super().__init__(broker, topics, [(topics.prefix + escaped(name)).replace("/", ":")], will)
        (self.connection,) = self.connections
        self.clock: Clock | None = None
        self.in_wrong_run = False
        """Whether the broker now carries another run of this name, which must not hear this one."""
        self._duties = self._active = list(duties)

    async def run(self) -> None:
        for duty in self._duties:
            duty.node = self
        for duty in self._duties:
            duty.prepare()
        self.work(time.time())  # With a stored clock, it needs no broker to begin.
        await super().run()
        with ExitStack() as endings:
            for duty in self._duties:
                endings.callback(duty.end)

    def begin(self, clock: Clock) -> None:
        self.clock = clock
        for duty in self._duties:
            duty.begin(clock)

    def listen(self, kind: type[Message], address: str | int | None, wanted: bool = True) -> None:
        """One filter covers a whole connected set, so that moving to another is two round trips.

        It takes in every version of the protocol, so that a stranger is noticed and counted.
        """
        topic_filter = self.topics.filter(kind, address).replace(f"/{VERSION}/", "/+/", 1)
        if issubclass(kind, Broadcast) and address is not None:
            topic_filter = topic_filter.removesuffix(f"{kind.kind}/+") + "+/+"
        self.connection.listen(topic_filter, wanted)

    def say(self, *messages: Message, connection: int = 0, retain: bool = False) -> None:
        for topic, batch in self.batches(messages):
            is_shed = batch[0].kind in SOON_STALE and self.connection.backlog > MAX_BACKLOG // 10
            is_sent = not (is_shed or self.in_wrong_run) and self.connection.publish(
                topic, encode_batch(batch), retain
            )
            self.counts["sent" if is_sent else "unsent"] += len(batch)

    def on_payload(self, connection: int, topic: str, payload: bytes) -> None:
        levels = topic.split("/")
        is_echo = len(levels) == 7 and levels[6] in self.vehicles  # They have heard it in memory.
        if not is_echo and (not self.in_wrong_run or kind_in(topic) == Clock.kind):
            super().on_payload(connection, topic, payload)

    def check(self, message: Message) -> None:
        self.validator.check(message, self._latest_ms())

    def is_plausible(self, at_ms: int) -> bool:
        """Whether some node's clock could have shown this time."""
        return self.clock is not None and self.clock.start_ms <= at_ms <= self._latest_ms()

    def hear(self, connection: int, message: Message, heard_s: float) -> None:
        if not self.in_wrong_run or isinstance(message, Clock):
            for duty in self._active:
                duty.hear(message, heard_s)

    def work(self, now_s: float) -> float:
        return min(duty.work(time.time()) for duty in self._active)

    def linger(self) -> bool:
        self._active = [duty for duty in self._duties if duty.linger()]
        return bool(self._active)

    def on_connect(self) -> None:
        super().on_connect()
        for duty in self._duties:
            duty.on_connect()

    def on_failure(self, error: InputError) -> None:
        """A node that has been part of the run may have riders, so it carries on regardless."""
        is_new = not (self.counts["connections"] or self.state.had_begun)
        if isinstance(error, RefusedError) and is_new:
            raise error

    def _latest_ms(self) -> int:
        return self.clock.at(time.time() + _MAX_SKEW_S) + _LONGEST_ROUND_MS if self.clock else NEVER
