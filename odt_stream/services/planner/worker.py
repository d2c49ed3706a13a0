"""Runs a planner on a broker. Searches and downloads have threads, so the loop never waits."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable, Sequence

from odt_stream.agents.base import Agent, Subscribe
from odt_stream.protocol.codec import Topics, encode
from odt_stream.protocol.message import Message
from odt_stream.runtime.mqtt.driver import Driver
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.services.planner.messages import Declined, Planning, Question

MAX_WAITING = 64
_BEAT_S = 2

log = logging.getLogger(__name__)


class PlannerService(Driver):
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
        super().__init__(broker, topics, [f"odt-{secrets.token_hex(4)}-planner"])
        self._agent, self._clock, self._feeds, self._poll_s = agent, clock, feeds, poll_s
        self._updates: dict[tuple[type, str | int], Message] = {}
        """Only the latest from each source, since each replaces the one before."""
        self._asks: dict[str, Question] = {}
        """In order of arrival. One stays until it is answered, so that a repeat costs nothing."""
        self._has_work = asyncio.Event()
        self._beat_s = 0.0

    async def run(self, on_ready: Callable[[], None] = lambda: None) -> None:
        """Until it is cancelled. `on_ready` is called each time that it has the broker."""
        self._on_ready = on_ready
        for action in self._agent.start(self._clock()):
            if isinstance(action, Subscribe):
                self.connections[0].listen(self.topics.filter(action.kind, action.address), True)
        async with asyncio.TaskGroup() as tasks:
            for job in (super().run(), self._serve(), *map(self._poll, self._feeds)):
                tasks.create_task(job)

    def on_connect(self) -> None:
        self.say(Planning(self._agent.name))
        self._on_ready()

    def work(self, now_s: float) -> float:
        if now_s >= self._beat_s:
            self.say(Planning(self._agent.name))
            self._beat_s = now_s + _BEAT_S
        return self._beat_s

    def hear(self, connection: int, message: Message, heard_s: float) -> None:
        if not isinstance(message, Question):
            self._updates[type(message), message.address] = message
        elif message.id in self._asks or len(self._asks) < MAX_WAITING:
            self._asks.setdefault(message.id, message)
        else:
            self.say(Declined(message.id, "The planner is busy.", busy=True))
        self._has_work.set()

    def say(self, *messages: Message, connection: int = 0) -> None:
        """Its clients expect one object to a payload, and not an array."""
        for message in messages:
            self.connections[0].publish(self.topics.of(message), encode(message))

    async def _poll(self, read: Callable[[], Message]) -> None:
        while True:
            self.hear(0, await asyncio.to_thread(read), time.time())
            await asyncio.sleep(self._poll_s)

    async def _serve(self) -> None:
        """News goes before asks, so that each answer is as fresh as it can be."""
        while True:
            await self._has_work.wait()
            if self._updates:
                await self._deliver(self._updates.pop(next(iter(self._updates))))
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
            if isinstance(message, Question):
                self.say(Declined(message.id, "The planner failed."))
            return
        self.say(*(action for action in actions if isinstance(action, Message)))
