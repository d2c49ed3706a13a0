"""Runs a planner on a broker. Searches and downloads have threads, so the loop never waits."""

import asyncio
import logging
import secrets
from collections.abc import Callable, Sequence
from urllib.parse import unquote

from odt_stream.agents.base import Agent, Subscribe
from odt_stream.protocol.booking import MAX_ID_LENGTH
from odt_stream.protocol.codec import BadMessageError, Topics, encode
from odt_stream.protocol.message import Message
from odt_stream.runtime.mqtt.connection import Connection
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.services.planner.messages import Declined, Planning, Question

MAX_WAITING = 64
_BEAT_S = 2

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
        self._agent, self._topics = agent, topics
        self._clock, self._feeds, self._poll_s = clock, feeds, poll_s
        self._link = Connection(broker, f"odt-{secrets.token_hex(4)}-planner", self._on_payload)
        self._news: dict[tuple[type, str | int], Message] = {}
        """Only the latest from each source, since each replaces the one before."""
        self._asks: dict[str, Question] = {}
        """In order of arrival. One stays until it is answered, so that a repeat costs nothing."""
        self._has_work = asyncio.Event()

    async def run(self, on_ready: Callable[[], None] = lambda: None) -> None:
        """Until it is cancelled. `on_ready` is called each time that it has the broker."""

        def greet() -> None:
            self._publish(Planning(self._agent.name))
            on_ready()

        for action in self._agent.start(self._clock()):
            if isinstance(action, Subscribe):
                self._link.listen(self._topics.filter(action.kind, action.address), True)
        self._link.on_connect = greet
        async with asyncio.TaskGroup() as tasks:
            for chore in (self._link.run(), self._work(), *map(self._poll, self._feeds)):
                tasks.create_task(chore)
            while True:
                await asyncio.sleep(_BEAT_S)
                self._publish(Planning(self._agent.name))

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
            if isinstance(message, Question):
                self._publish(Declined(message.id, "The planner failed."))
            return
        for action in actions:
            if isinstance(action, Message):
                self._publish(action)

    def _on_payload(self, topic: str, payload: bytes) -> None:
        try:
            for message in self._topics.decode(topic, payload):
                self._hear(message)
        except BadMessageError as error:
            *_, address, kind = topic.split("/")
            is_question = issubclass(self._topics.kinds.get(kind, Message), Question)
            if is_question and 0 < len(ask_id := unquote(address)) <= MAX_ID_LENGTH:
                problem = str(error).removeprefix(f"{topic}: ").removeprefix("0.")
                self._publish(Declined(ask_id, problem[:200]))

    def _hear(self, message: Message) -> None:
        if not isinstance(message, Question):
            self._news[type(message), message.address] = message
        elif message.id in self._asks or len(self._asks) < MAX_WAITING:
            self._asks.setdefault(message.id, message)
        else:
            self._publish(Declined(message.id, "The planner is busy.", busy=True))
        self._has_work.set()

    def _publish(self, message: Message) -> None:
        self._link.publish(self._topics.of(message), encode(message))
