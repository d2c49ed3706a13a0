"""The server's connection to the broker, and the requests that wait for its messages."""

import asyncio
import math
import secrets
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import AsyncExitStack, contextmanager, suppress
from typing import Any

from fastapi import HTTPException

from odt_stream.model.errors import InputError
from odt_stream.protocol.codec import BadMessageError, encode
from odt_stream.protocol.message import Message
from odt_stream.runtime.mqtt.connection import Connection
from odt_stream.web.config import ServerConfig
from odt_stream.web.map_state import MapState

Listener = Callable[[Message | None], None]
"""Is given each message, and None when the run has ended. It must not block."""
Filter = Callable[[Message], bool]

_POLL_S = 0.25


class RunClient:
    def __init__(self, config: ServerConfig) -> None:
        self.config, self.map_state = config, MapState(config)
        self.rules = config.settings.rules()
        self.connection = Connection(config.broker, f"odt-{new_id()}", self._on_payload)
        self.connected_s = math.inf
        """When the broker was last reached, by the monotonic clock."""
        self.last_received_s: dict[type[Message], float] = {}
        self.ended = False
        self._handlers: dict[type[Message], list[Callable[[Any], None]]] = {}
        self._listeners: list[Listener] = []
        self.follow(MapState.KINDS, self.map_state.add)

    def follow(self, kinds: tuple[type[Message], ...], handler: Callable[[Any], None]) -> None:
        for kind in kinds:
            self._handlers.setdefault(kind, []).append(handler)
            self.connection.listen(self.config.topics.filter(kind, None), True)

    async def connect(self, exits: AsyncExitStack) -> None:
        """A deployed server starts without its broker too, so that it can say so."""

        def on_connect() -> None:
            self.connected_s = time.monotonic()

        try:
            await self.connection.open(exits)
            on_connect()
        except InputError:
            if not self.config.deployment:
                raise
        self.connection.on_connect = on_connect

    @property
    def problem(self) -> str:
        """Why nothing can be sent, if that is so."""
        if self.ended:
            return "The server is stopping." if self.config.deployment else "The run has ended."
        return "" if self.connection.connected else "The broker is lost."

    async def repeat(self, make: Callable[[], Iterable[Message]], every_s: float) -> None:
        """Publish at this interval, and as soon as the broker is back."""
        sent_s = -math.inf
        while True:
            now_s = time.monotonic()
            if not self.problem and (sent_s < self.connected_s or now_s >= sent_s + every_s):
                for message in make():
                    self.publish(message)
                sent_s = now_s
            await asyncio.sleep(_POLL_S)

    def publish(self, message: Message) -> None:
        if self.problem:
            raise HTTPException(503, self.problem)
        self.connection.publish(self.config.topics.of(message), encode(message))

    async def request(
        self, message: Message, is_answer: Filter, attempts: int, wait_s: float
    ) -> Message | None:
        """Publish it until it is answered. A message may be lost, and is safe to send twice."""
        for _ in range(attempts):
            self.publish(message)
            if answer := await self.wait_for(is_answer, wait_s):
                return answer
        return None

    async def wait_for(self, wanted: Filter, timeout_s: float) -> Message | None:
        """The next wanted message, or None if the time or the run ends first."""
        found: asyncio.Future[Message | None] = asyncio.get_running_loop().create_future()

        def check(message: Message | None) -> None:
            if not found.done() and (message is None or wanted(message)):
                found.set_result(message)

        with self.listening(check):
            await asyncio.wait([found], timeout=0 if self.ended else timeout_s)
        return found.result() if found.done() else None

    @contextmanager
    def listening(self, listener: Listener) -> Iterator[None]:
        self._listeners.append(listener)
        try:
            yield
        finally:
            self._listeners.remove(listener)

    def end(self) -> None:
        self.ended = True
        for listener in self._listeners:
            listener(None)

    def _on_payload(self, topic: str, payload: bytes) -> None:
        # Any client can publish on any topic. The run reports what it drops, so this need not.
        with suppress(BadMessageError, LookupError, ValueError, ArithmeticError):
            for message in self.config.topics.decode(topic, payload):
                self.last_received_s[type(message)] = time.monotonic()
                for handler in (*self._handlers[type(message)], *self._listeners):
                    handler(message)


def new_id(random_bytes: int = 4) -> str:
    return f"web-{secrets.token_hex(random_bytes)}"
