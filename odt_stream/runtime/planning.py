"""Runs a planner on a broker. Searches and downloads have threads, so the loop never waits."""

import asyncio
import logging
import random
import secrets
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from urllib.parse import unquote

import aiomqtt

from odt_stream.agents.base import Agent, Subscribe
from odt_stream.model.errors import InputError
from odt_stream.protocol.booking import MAX_ID_LENGTH
from odt_stream.protocol.codec import KINDS, BadMessageError, Topics, encode
from odt_stream.protocol.journeys import JOURNEY_KINDS, Ask, Declined, Planning
from odt_stream.protocol.message import Message
from odt_stream.runtime.mqtt import SUBSCRIBED, BrokerAddress, Link

MAX_WAITING = 64
_BEAT_S = 2
_MAX_BACKOFF_S = 30

log = logging.getLogger(__name__)


class PlannerService:
    """Each of `feeds` reads one live feed. `clock` gives the agent's time."""

    def __init__(
        self,
        agent: Agent,
        broker: BrokerAddress,
        topics: Topics,
        clock: Callable[[], int],
        feeds: Sequence[Callable[[], Message]] = (),
        poll_s: float = 20,
    ) -> None:
        self._agent, self._broker, self._topics = agent, broker, topics
        self._clock, self._feeds, self._poll_s = clock, feeds, poll_s
        self._wanted = [action for action in agent.start(clock()) if isinstance(action, Subscribe)]
        self._link: Link | None = None
        self._news: dict[tuple[type, str | int], Message] = {}
        """Only the latest from each source, since each replaces the one before."""
        self._asks: dict[str, Ask] = {}
        """In order of arrival. One stays until it is answered, so that a repeat costs nothing."""
        self._has_work = asyncio.Event()

    async def run(self, on_ready: Callable[[], None] = lambda: None) -> None:
        """Until it is cancelled. A broker that cannot be reached at first is an `InputError`."""
        chores = [asyncio.create_task(self._poll(read)) for read in self._feeds]
        chores.append(asyncio.create_task(self._work()))
        try:
            await self._stay_connected(on_ready)
        finally:
            for chore in chores:
                chore.cancel()

    async def _stay_connected(self, on_ready: Callable[[], None]) -> None:
        await self._converse(on_ready)
        backoff_s = 0.5
        while True:
            await asyncio.sleep(random.uniform(0.5, 1) * backoff_s)
            try:
                await self._converse(lambda: log.info("The planner has its broker back."))
                backoff_s = 0.5
            except InputError:
                backoff_s = min(2 * backoff_s, _MAX_BACKOFF_S)

    async def _converse(self, on_ready: Callable[[], None]) -> None:
        """Returns when the connection is lost."""
        link = Link(self._broker, f"odt-{secrets.token_hex(4)}-planner", self._on_payload)
        async with AsyncExitStack() as exits:
            await link.connect(exits)
            try:
                async with asyncio.TaskGroup() as tasks:
                    tasks.create_task(link.send_forever())
                    tasks.create_task(link.watch())
                    for wanted in self._wanted:
                        link.listen(self._topics.filter(wanted.kind, wanted.address), True)
                    self._link = link
                    await link.flushed()
                    on_ready()
                    while True:
                        self._publish(Planning(self._agent.name))
                        await asyncio.sleep(_BEAT_S)
            except* aiomqtt.MqttError:
                log.warning("The planner lost the broker at %s, and will try again.", self._broker)
            finally:
                self._link = None

    async def _poll(self, read: Callable[[], Message]) -> None:
        while True:
            self._hear(await asyncio.to_thread(read))
            await asyncio.sleep(self._poll_s)

    async def _work(self) -> None:
        """News goes before asks, so that each answer is as fresh as it can be."""
        while True:
            await self._has_work.wait()
            if self._news:
                await self._deliver(self._news.pop(next(iter(self._news))))
            elif self._asks:
                ask = next(iter(self._asks.values()))
                await self._deliver(ask)
                del self._asks[ask.id]
            else:
                self._has_work.clear()

    async def _deliver(self, message: Message) -> None:
        now_ms = self._clock()
        try:
            actions = await asyncio.to_thread(lambda: list(self._agent.receive(message, now_ms)))
        except Exception:
            log.exception("The planner failed on a message, and goes on with the next.")
            if isinstance(message, Ask):
                self._publish(Declined(message.id, "The planner failed."))
            return
        for action in actions:
            if isinstance(action, Message):
                self._publish(action)

    def _on_payload(self, topic: str, payload: bytes) -> None:
        if payload == SUBSCRIBED:
            return
        try:
            for message in self._topics.decode(topic, payload, KINDS | JOURNEY_KINDS):
                self._hear(message)
        except BadMessageError as error:
            *_, address, kind = topic.split("/")
            if kind == Ask.kind and 0 < len(ask_id := unquote(address)) <= MAX_ID_LENGTH:
                problem = str(error).removeprefix(f"{topic}: ").removeprefix("0.")
                self._publish(Declined(ask_id, problem[:200]))

    def _hear(self, message: Message) -> None:
        if not isinstance(message, Ask):
            self._news[type(message), message.address] = message
        elif message.id in self._asks or len(self._asks) < MAX_WAITING:
            self._asks.setdefault(message.id, message)
        else:
            self._publish(Declined(message.id, "The planner is busy.", busy=True))
        self._has_work.set()

    def _publish(self, message: Message) -> None:
        if self._link:
            self._link.publish(self._topics.of(message), encode(message))
