"""A node: one connection, one state file, and the duties that share them."""

import asyncio
import logging
import math
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable
from contextlib import ExitStack

from odt_stream.model.errors import InputError
from odt_stream.model.units import NEVER
from odt_stream.protocol.codec import (
    VERSION,
    BadMessageError,
    Topics,
    encode_batch,
    escaped,
    kind_in,
)
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Clock
from odt_stream.protocol.presence import Gone
from odt_stream.protocol.radio import Positions
from odt_stream.protocol.telemetry import Fix
from odt_stream.protocol.v2v import Broadcast
from odt_stream.runtime.mqtt.connection import MAX_BACKLOG, Connection
from odt_stream.runtime.mqtt.gate import refusal_of
from odt_stream.runtime.mqtt.link import BrokerAddress, RefusedError
from odt_stream.runtime.storage.node_state import State
from odt_stream.runtime.validation import Validator

MAX_PAYLOAD_BYTES = 4 << 20
MAX_INBOX = 5_000

_MAX_INBOX_BYTES = 32 << 20
_BATCH = 200
_GATHER_S = 0.005
_LONGEST_SLEEP_S = 5.0
_LINGER_S = 2.0
_MAX_SKEW_S = 60
_LONGEST_ROUND_MS = 600_000
_SOON_STALE = (Positions.kind, Fix.kind)

log = logging.getLogger(__name__)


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
        """Called after each lot of messages. Returns the Unix time by which to call it again."""
        return math.inf

    def linger(self) -> bool:
        """Whether it would use a moment more, now that the node is about to stop."""
        return False

    def end(self) -> None:
        """The node is stopping, and may be started again."""


class Node:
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
        self.name, self.topics, self.state, self.validator = name, topics, state, validator
        self.clock: Clock | None = None
        self.is_astray = False
        """Whether the broker now carries another run of this name, which must not hear this one."""
        self.counts: Counter[str] = Counter()
        self.vehicles = {escaped(vehicle) for vehicle in vehicles}
        will = (topics.of(Gone(name)), encode_batch([Gone(name)])) if self.vehicles else None
        client_id = f"{topics.prefix}{escaped(name)}".replace("/", ":")
        self.connection = Connection(broker, client_id, self._on_payload, will)
        self.connection.on_connect, self.connection.on_failure = self._on_connect, self._on_failure
        self._duties = list(duties)
        self._inbox: deque[tuple[str, bytes, float]] = deque()
        self._inbox_bytes = 0
        self._news = asyncio.Event()
        self._stopping = False

    async def run(self) -> None:
        """Until `stop`."""
        for duty in self._duties:
            duty.node = self
        for duty in self._duties:
            duty.prepare()
        for duty in self._duties:
            duty.work(time.time())  # With a stored clock, it needs no broker to begin.
        connecting = asyncio.create_task(self.connection.run())
        connecting.add_done_callback(lambda _: self.stop())
        try:
            while not self._stopping:
                await self._turn(self._duties, time.time() + _LONGEST_SLEEP_S)
            until_s = time.time() + _LINGER_S
            while time.time() < until_s and (busy := [d for d in self._duties if d.linger()]):
                await self._turn(busy, until_s)
        finally:
            self.connection.close()
            await connecting
        with ExitStack() as endings:
            for duty in self._duties:
                endings.callback(duty.end)

    def stop(self) -> None:
        self._stopping = True
        self._news.set()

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

    def say(self, *messages: Message, retain: bool = False) -> None:
        """Publish, with one payload for each topic. Positions are the first to give way."""
        batches: dict[str, list[Message]] = defaultdict(list)
        for message in messages:
            batches[self.topics.of(message)].append(message)
        for topic, batch in batches.items():
            is_shed = batch[0].kind in _SOON_STALE and self.connection.backlog > MAX_BACKLOG // 10
            for first in range(0, len(batch), _BATCH):
                lot = batch[first : first + _BATCH]
                is_sent = not (is_shed or self.is_astray) and self.connection.publish(
                    topic, encode_batch(lot), retain
                )
                self.counts["sent" if is_sent else "unsent"] += len(lot)

    def check(self, message: Message) -> None:
        """Raises `BadMessageError` if it makes no sense in this run."""
        self.validator.check(message, self._latest_ms())

    def is_plausible(self, at_ms: int) -> bool:
        """Whether some node's clock could have shown this time."""
        return self.clock is not None and self.clock.start_ms <= at_ms <= self._latest_ms()

    def drop(self, why: str) -> None:
        """Only the 1st, 2nd, 4th, 8th and so on are logged, so that a flood cannot fill a disk."""
        self.counts["dropped"] += 1
        if self.counts["dropped"].bit_count() == 1:
            fields = {"event": "dropped", "dropped": self.counts["dropped"]}
            log.warning("A message was dropped. %.300s", why, extra=fields)

    def _latest_ms(self) -> int:
        return self.clock.at(time.time() + _MAX_SKEW_S) + _LONGEST_ROUND_MS if self.clock else NEVER

    async def _turn(self, duties: list[Duty], until_s: float) -> None:
        self._news.clear()
        while self._inbox:
            topic, payload, heard_s = self._inbox.popleft()
            self._inbox_bytes -= len(payload)
            for message in self._admit(topic, payload):
                for duty in duties:
                    duty.hear(message, heard_s)
        wait_s = min(until_s, *(duty.work(time.time()) for duty in duties)) - time.time()
        timer = asyncio.get_running_loop().call_later(wait_s, self._news.set)
        await self._news.wait()
        timer.cancel()
        # The client reads one payload each time round the event loop. A lot shares a disk write.
        gathered, until_s = 0, time.monotonic() + _GATHER_S
        while len(self._inbox) > gathered and time.monotonic() < until_s:
            gathered = len(self._inbox)
            await asyncio.sleep(0)
            await asyncio.sleep(0)

    def _admit(self, topic: str, payload: bytes) -> list[Message]:
        if self.is_astray and kind_in(topic) != Clock.kind:
            return []
        if not topic.startswith(self.topics.prefix):
            self.drop(f"{topic}: this node speaks {VERSION} of the protocol")
            return []
        try:
            messages = self.topics.decode(topic, payload)
        except BadMessageError as error:
            self.drop(str(error))
            if refusal := refusal_of(topic, error):
                self.say(refusal)
            return []
        admitted = []
        for message in messages:
            try:
                self.check(message)
                admitted.append(message)
            except BadMessageError as error:
                self.drop(f"{topic}: {error}")
        self.counts["received"] += len(admitted)
        return admitted

    def _on_payload(self, topic: str, payload: bytes) -> None:
        levels = topic.split("/")
        if len(levels) == 7 and levels[6] in self.vehicles:
            return  # An echo: its own vehicles have heard each other in memory.
        if len(payload) > MAX_PAYLOAD_BYTES:
            self.drop(f"{topic}: it has over {MAX_PAYLOAD_BYTES:,} bytes")
            return
        self._inbox.append((topic, payload, time.time()))
        self._inbox_bytes += len(payload)
        while len(self._inbox) > MAX_INBOX or self._inbox_bytes > _MAX_INBOX_BYTES:
            shed = next((p for p in self._inbox if kind_in(p[0]) in _SOON_STALE), self._inbox[0])
            self._inbox.remove(shed)
            self._inbox_bytes -= len(shed[1])
            self.drop(f"{shed[0]}: the node is too far behind")
        self._news.set()

    def _on_connect(self) -> None:
        self.counts["connections"] += 1
        for duty in self._duties:
            duty.on_connect()
        self._news.set()

    def _on_failure(self, error: InputError) -> None:
        """A node that has been part of the run may have riders, so it carries on regardless."""
        is_new = not (self.counts["connections"] or self.state.had_begun)
        if isinstance(error, RefusedError) and is_new:
            raise error
