"""The one MQTT driver: it keeps connections up, admits what arrives, and takes turns.

A subclass adds the clock. `PacedRun` slows down for the broker, and a `Node` waits for nobody.
"""

import asyncio
import logging
import math
import time
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

from odt_stream.model.errors import InputError
from odt_stream.protocol.codec import BadMessageError, Topics, encode_batch, kind_in
from odt_stream.protocol.message import Message
from odt_stream.protocol.radio import Positions
from odt_stream.protocol.telemetry import Fix
from odt_stream.runtime.mqtt.connection import Connection
from odt_stream.runtime.mqtt.link import BrokerAddress

MAX_PAYLOAD_BYTES = 4 << 20
MAX_INBOX = 5_000
SOON_STALE = (Positions.kind, Fix.kind)
"""The kinds that are the first to give way under load."""

_MAX_INBOX_BYTES = 32 << 20
_BATCH = 200
_GATHER_S = 0.005
_LONGEST_SLEEP_S = 5.0
_LINGER_S = 2.0

log = logging.getLogger(__name__)


class Delivery(NamedTuple):
    connection: int
    topic: str
    payload: bytes


class Driver:
    """A turn hands each message that has arrived to `hear`, and then calls `work`."""

    def __init__(
        self,
        broker: BrokerAddress,
        topics: Topics,
        client_ids: Iterable[str],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        self.topics = topics
        self.counts: Counter[str] = Counter()
        self.connections = [
            Connection(broker, client_id, partial(self.on_payload, number), will)
            for number, client_id in enumerate(client_ids)
        ]
        for connection in self.connections:
            connection.on_connect, connection.on_failure = self.on_connect, self.on_failure
        self._inbox: deque[tuple[Delivery, float]] = deque()
        self._inbox_bytes = 0
        self._news = asyncio.Event()
        self._stopping = False

    def check(self, message: Message) -> None:
        """Raises `BadMessageError` if a well-formed message is not to be heard."""

    def hear(self, connection: int, message: Message, heard_s: float) -> None:
        """`heard_s` is the Unix time of its arrival."""

    def work(self, now_s: float) -> float:
        """Returns the Unix time by which to call it again."""
        return math.inf

    def linger(self) -> bool:
        """Whether it would use another turn, now that it is about to stop."""
        return False

    def on_connect(self) -> None:
        """A connection is up with its subscriptions, for the first time or again."""
        self.counts["connections"] += 1
        self._news.set()

    def on_failure(self, error: InputError) -> None:
        """An attempt to connect has failed. Raising ends the run."""

    async def run(self) -> None:
        """Until `stop`."""
        tasks = [asyncio.create_task(connection.run()) for connection in self.connections]
        for task in tasks:
            task.add_done_callback(lambda _: self.stop())
        try:
            while not self._stopping:
                await self._turn(time.time() + _LONGEST_SLEEP_S)
            until_s = time.time() + _LINGER_S
            while time.time() < until_s and self.linger():
                await self._turn(until_s)
        finally:
            for connection in self.connections:
                connection.close()
            await asyncio.gather(*tasks)

    def stop(self) -> None:
        self._stopping = True
        self._news.set()

    def say(self, *messages: Message, connection: int = 0) -> None:
        for topic, batch in self.batches(messages):
            self.connections[connection].publish(topic, encode_batch(batch))

    def batches(self, messages: Iterable[Message]) -> Iterator[tuple[str, list[Message]]]:
        """A payload costs far more than a message, so those of one topic go together."""
        by_topic: dict[str, list[Message]] = defaultdict(list)
        for message in messages:
            by_topic[self.topics.of(message)].append(message)
        for topic, same in by_topic.items():
            for first in range(0, len(same), _BATCH):
                yield topic, same[first : first + _BATCH]

    def drop(self, why: str) -> None:
        """Only the 1st, 2nd, 4th, 8th and so on are logged, so that a flood cannot fill a disk."""
        self.counts["dropped"] += 1
        if self.counts["dropped"].bit_count() == 1:
            fields = {"event": "dropped", "dropped": self.counts["dropped"]}
            log.warning("A message was dropped. %.300s", why, extra=fields)

    def on_payload(self, connection: int, topic: str, payload: bytes) -> None:
        inbox = self._inbox
        inbox.append((Delivery(connection, topic, payload), time.time()))
        self._inbox_bytes += len(payload)
        while len(inbox) > MAX_INBOX or self._inbox_bytes > _MAX_INBOX_BYTES:
            shed = next((each for each in inbox if kind_in(each[0].topic) in SOON_STALE), inbox[0])
            inbox.remove(shed)
            self._inbox_bytes -= len(shed[0].payload)
            self.drop(f"{shed[0].topic}: too many messages are waiting")
        self._news.set()

    def admit(self, delivery: Delivery) -> Iterator[Message]:
        """The check of all that others publish. A client whose message is unreadable is told."""
        connection, topic, payload = delivery
        if len(payload) > MAX_PAYLOAD_BYTES:
            self.drop(f"{topic}: it has over {MAX_PAYLOAD_BYTES:,} bytes")
            return
        try:
            messages = self.topics.decode(topic, payload)
        except BadMessageError as error:
            self.drop(str(error))
            if refusal := self.topics.refusal(topic, error):
                self.say(refusal, connection=connection)
            return
        for message in messages:
            try:
                self.check(message)
            except BadMessageError as error:
                self.drop(f"{topic}: {error}")
            else:
                self.counts["received"] += 1
                yield message

    async def _turn(self, until_s: float) -> None:
        self._news.clear()
        while self._inbox:
            delivery, heard_s = self._inbox.popleft()
            self._inbox_bytes -= len(delivery.payload)
            for message in self.admit(delivery):
                self.hear(delivery.connection, message, heard_s)
        wait_s = min(until_s, self.work(time.time())) - time.time()
        if wait_s > 0:
            timer = asyncio.get_running_loop().call_later(wait_s, self._news.set)
            await self._news.wait()
            timer.cancel()
        else:
            await asyncio.sleep(0)
        # The client reads one payload each time round the event loop. A batch shares a disk write.
        gathered, until_s = 0, time.monotonic() + _GATHER_S
        while len(self._inbox) > gathered and time.monotonic() < until_s:
            gathered = len(self._inbox)
            await asyncio.sleep(0)
            await asyncio.sleep(0)
