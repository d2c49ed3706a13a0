"""The server's connection to the broker, and those who are waiting for what it hears."""

import asyncio
import secrets
from collections.abc import Callable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress

from odt_stream.protocol.booking import Book, Progress, Refusal
from odt_stream.protocol.codec import BadMessageError, encode
from odt_stream.protocol.message import Message
from odt_stream.runtime.mqtt.connection import Connection
from odt_stream.services.itineraries.messages import Itinerary, Unheeded
from odt_stream.web.map_state import MapState
from odt_stream.web.site import Site

Listener = Callable[[Message | None], None]
"""Is given each message, and None when the run has ended. It must not block."""
_ANSWERS = Progress, Refusal, Itinerary, Unheeded


class Feed:
    def __init__(self, site: Site) -> None:
        self.map_state = MapState(site)
        self.orders: dict[str, Book] = {}
        """The first booking that was made under each id."""
        self.rides: dict[str, Progress] = {}
        self.itineraries: dict[str, Itinerary] = {}
        self.ended = False
        self._topics = site.topics
        self._link = Connection(site.broker, f"odt-{secrets.token_hex(4)}-web", self._on_payload)
        self._listeners: list[Listener] = []

    @property
    def connected(self) -> bool:
        return self._link.connected

    async def connect(self, exits: AsyncExitStack) -> None:
        for kind in (*MapState.KINDS, Book, Progress, Refusal, Itinerary, Unheeded):
            self._link.listen(self._topics.filter(kind, None), True)
        await self._link.open(exits)

    def publish(self, message: Message) -> None:
        self._link.publish(self._topics.of(message), encode(message))

    def end(self) -> None:
        self.ended = True
        for listener in self._listeners:
            listener(None)

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    async def until(self, holds: Callable[[], bool], timeout_s: float) -> bool:
        """Wait for an answer to a client that makes something true, and tell whether it came."""
        done = asyncio.Event()

        def check(message: Message | None) -> None:
            if message is None or (isinstance(message, _ANSWERS) and holds()):
                done.set()

        if not (holds() or self.ended):
            with self.listening(check), suppress(TimeoutError):
                await asyncio.wait_for(done.wait(), timeout_s)
        return holds()

    def _on_payload(self, topic: str, payload: bytes) -> None:
        # Any client can publish on any topic. The run reports what it drops, so this need not.
        with suppress(BadMessageError, LookupError, ValueError, ArithmeticError):
            for message in self._topics.decode(topic, payload):
                self._hear(message)

    def _hear(self, message: Message) -> None:
        match message:
            case Book():
                self.orders.setdefault(message.id, message)
            case Refusal():
                if message.id not in self.rides:
                    self.orders.pop(message.id, None)
            case Progress():
                known = self.rides.get(message.id)
                if known and known.number >= message.number:
                    return
                self.rides[message.id] = message
            case Itinerary():
                if message.number >= self.itineraries.get(message.id, message).number:
                    self.itineraries[message.id] = message
            case _:
                self.map_state.add(message)
        for listener in self._listeners:
            listener(message)
