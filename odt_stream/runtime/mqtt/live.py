"""Live runs: each agent has its own connection, and all that agents say goes through the broker."""

import asyncio
import functools
import logging
import secrets
import time
from collections import defaultdict, deque
from collections.abc import Callable
from contextlib import AsyncExitStack

import aiomqtt
from paho.mqtt.client import topic_matches_sub

from odt_stream.agents.base import Actions, Agent, Subscribe, Unsubscribe
from odt_stream.model.errors import InputError
from odt_stream.model.units import NEVER
from odt_stream.protocol.booking import Progress
from odt_stream.protocol.codec import BadMessageError, Topics, encode_batch
from odt_stream.protocol.message import Message
from odt_stream.runtime.mqtt.clock import Pace
from odt_stream.runtime.mqtt.gate import Gate, refusal_of
from odt_stream.runtime.mqtt.link import SUBSCRIBED, BrokerAddress, Link
from odt_stream.runtime.scheduler import EventScheduler

_BATCH = 200
_MAX_BACKLOG = 1_000
_LOST_AFTER_S = 5.0
_POLL_S = 0.1

log = logging.getLogger(__name__)


class LiveRun:
    """The clock never gets more than `latency_ms` ahead of a message that is still on its way.

    So a busy machine or a slow broker costs speed, and agents keep the time to answer that they
    would have at walking pace.
    """

    def __init__(
        self,
        scheduler: EventScheduler,
        broker: BrokerAddress,
        topics: Topics,
        speed: float,
        latency_ms: int,
        stays_open: bool = False,
    ) -> None:
        self._scheduler = scheduler
        self._broker = broker
        self._topics = topics
        self._speed = speed
        self._latency_ms = latency_ms
        self._stays_open = stays_open
        self._gate = Gate(topics)
        self._links: list[Link] = []
        self._inbox: deque[tuple[int, str, bytes]] = deque()
        self._in_flight: dict[tuple[int, str, bytes], tuple[int, float]] = {}
        """When each payload was sent to each listener, by the run's clock and the wall's."""
        self._news = asyncio.Event()
        self.dropped = 0

    async def run(
        self, should_stop: Callable[[], bool], on_ready: Callable[[], None] = lambda: None
    ) -> float:
        """Run to the end, or until `should_stop` says so. Returns the speed that it achieved.

        `on_ready` is called once every agent is listening.
        """
        async with AsyncExitStack() as exits:
            token = secrets.token_hex(4)
            for number, agent in enumerate(self._scheduler.agents):
                receive = functools.partial(self._on_payload, number)
                self._links.append(Link(self._broker, f"odt-{token}-{agent.name}", receive))
                await self._links[-1].connect(exits)
            try:
                async with asyncio.TaskGroup() as tasks:
                    chores = [tasks.create_task(link.send_forever()) for link in self._links]
                    chores += [tasks.create_task(link.watch()) for link in self._links]
                    speed = await self._keep_time(should_stop, on_ready)
                    for chore in chores:
                        chore.cancel()
            except ExceptionGroup as errors:
                if errors.split(aiomqtt.MqttError)[1]:
                    raise
                # What the broker had yet to deliver goes by memory, or the journal would have gaps.
                self._inbox = deque(self._in_flight)
                self._deliver()
                self._scheduler.stop()
                raise BrokerLostError(f"Lost the broker at {self._broker}.") from None
        return speed

    async def _keep_time(
        self, should_stop: Callable[[], bool], on_ready: Callable[[], None]
    ) -> float:
        scheduler = self._scheduler
        scheduler.on_subscription = self._on_subscription
        scheduler.start()
        # A publish can overtake another client's subscription.
        await self._flush()
        on_ready()
        pace = Pace(scheduler.now_ms, self._speed)
        while True:
            self._send()
            self._news.clear()
            limit_ms = min(pace.target_ms(), self._held_at_ms())
            if self._inbox:
                scheduler.now_ms = max(scheduler.now_ms, min(limit_ms, scheduler.next_alarm_ms - 1))
                self._deliver()
            elif not self._in_flight and scheduler.next_alarm_ms == NEVER and not self._stays_open:
                break
            elif should_stop():
                if not self._in_flight:
                    self._stop()
                    break
                await self._wait(_POLL_S)
            elif scheduler.next_alarm_ms <= limit_ms:
                scheduler.fire_alarms()
                pace.note(scheduler.now_ms)
                self._send()
                await asyncio.sleep(0)
                # What no agent listens to, such as positions for a map, does not hold the clock.
                if any(link.backlog > _MAX_BACKLOG for link in self._links):
                    await self._flush()
            elif scheduler.next_alarm_ms > self._held_at_ms():
                await self._wait(_POLL_S)
            else:
                await self._wait(min(pace.seconds_until(scheduler.next_alarm_ms), _POLL_S))
        await self._flush()
        return pace.achieved(scheduler.now_ms)

    async def _flush(self) -> None:
        await asyncio.gather(*(link.flushed() for link in self._links))

    def _stop(self) -> None:
        """Last words go by memory, so those that clients are waiting for are passed on."""
        scheduler, witness = self._scheduler, _Witness()
        scheduler.on_subscription = None
        scheduler.agents = [*scheduler.agents, witness]
        scheduler.perform(len(scheduler.agents) - 1, [Subscribe(Progress)])
        scheduler.stop()
        for message in witness.heard:
            self._links[0].publish(self._topics.of(message), encode_batch([message]))

    def _held_at_ms(self) -> int:
        while self._in_flight:
            delivery, (sent_ms, sent_s) = next(iter(self._in_flight.items()))
            if time.monotonic() - sent_s < _LOST_AFTER_S:
                return sent_ms + self._latency_ms
            del self._in_flight[delivery]
            self._drop(f"{delivery[1]}: the broker did not deliver it")
        return NEVER

    async def _wait(self, seconds: float) -> None:
        timer = asyncio.get_running_loop().call_later(seconds, self._news.set)
        await self._news.wait()
        timer.cancel()

    def _send(self) -> None:
        """Publish the outbox, with one payload for what an agent has to say on one topic."""
        scheduler = self._scheduler
        batches: dict[tuple[int, str], list[Message]] = defaultdict(list)
        while scheduler.outbox:
            sender, message = scheduler.outbox.popleft()
            batches[sender, self._topics.of(message)].append(message)
        for (sender, topic), messages in batches.items():
            for first in range(0, len(messages), _BATCH):
                payload = encode_batch(messages[first : first + _BATCH])
                self._gate.note_sent(topic, payload)
                self._links[sender].publish(topic, payload)
                for listener in scheduler.listeners(messages[0]):
                    sent = (scheduler.now_ms, time.monotonic())
                    self._in_flight.setdefault((listener, topic, payload), sent)

    def _on_payload(self, listener: int, topic: str, payload: bytes) -> None:
        self._inbox.append((listener, topic, payload))
        self._news.set()

    def _deliver(self) -> None:
        while self._inbox:
            listener, topic, payload = delivery = self._inbox.popleft()
            self._in_flight.pop(delivery, None)
            if payload == SUBSCRIBED:
                continue
            try:
                messages = self._gate.admit(topic, payload)
            except BadMessageError as error:
                self._drop(str(error))
                if refusal := refusal_of(topic, error):
                    self._scheduler.outbox.append((listener, refusal))
                continue
            for message in messages:
                self._scheduler.deliver(listener, message)

    def _on_subscription(self, listener: int, action: Subscribe | Unsubscribe) -> None:
        topic = self._topics.filter(action.kind, action.address)
        self._links[listener].listen(topic, isinstance(action, Subscribe))
        if isinstance(action, Subscribe):
            self._in_flight[listener, topic, SUBSCRIBED] = (
                self._scheduler.now_ms,
                time.monotonic(),
            )
        else:
            for delivery in [d for d in self._in_flight if d[0] == listener]:
                if delivery[1] == topic or topic_matches_sub(topic, delivery[1]):
                    del self._in_flight[delivery]

    def _drop(self, why: str) -> None:
        self.dropped += 1
        if self.dropped <= 3:
            log.warning("A message was dropped. %s", why)


class _Witness(Agent):
    name = "witness"

    def __init__(self) -> None:
        self.heard: list[Message] = []

    def receive(self, message: Message, now_ms: int) -> Actions:
        self.heard.append(message)
        return ()


class BrokerLostError(InputError):
    """The run was stopped, and its results so far are complete."""
