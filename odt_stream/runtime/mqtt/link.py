"""One attempt's connection to an MQTT broker."""

import asyncio
import socket
import ssl
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import urlsplit

import aiomqtt
from aiomqtt.exceptions import MqttConnectError
from paho.mqtt.reasoncodes import ReasonCode

from odt_stream.model.errors import InputError

_TIMEOUT_S = 5
_KEEP_ALIVE_S = 10
_PORTS = {"mqtt": 1883, "mqtts": 8883}


class RefusedError(InputError):
    """The broker is there, but one side does not accept the other."""


class UnavailableError(InputError):
    """The broker is there, and asks its clients to come back later."""


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    tls: bool = False
    ca_file: Path | None = None
    """Whom to trust for the broker's certificate, in place of the system's authorities."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        with suppress(ValueError):
            parts = urlsplit(url)
            if parts.scheme in _PORTS and parts.hostname and not parts.username:
                port = parts.port or _PORTS[parts.scheme]
                return cls(parts.hostname, port, parts.scheme == "mqtts")
        raise InputError("--broker must look like mqtt://host:1883 or mqtts://host:8883.")

    def tls_context(self) -> ssl.SSLContext | None:
        try:
            return ssl.create_default_context(cafile=self.ca_file) if self.tls else None
        except OSError as error:
            raise InputError(f"{self.ca_file} is not a CA certificate: {error.strerror}.") from None

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.host}:{self.port}"


class Link:
    """Sends in the order asked, and passes each payload that arrives straight to `on_payload`.

    Everything goes at QoS 0. A broker may drop even acknowledged messages, so the protocol repeats
    what matters, and acknowledgements would only add round trips.
    """

    def __init__(
        self,
        broker: BrokerAddress,
        client_id: str,
        on_payload: Callable[[str, bytes], None],
        on_refusal: Callable[[RefusedError], None],
        will: tuple[str, bytes] | None = None,
    ) -> None:
        """`on_refusal` is told of each subscription that the broker refuses."""
        self.unacknowledged = 0
        """Subscriptions that the broker has yet to confirm."""
        self._broker = broker
        self._on_payload, self._on_refusal = on_payload, on_refusal
        self._pending: asyncio.Queue[tuple[str, bytes | bool, bool]] = asyncio.Queue()
        self._client = aiomqtt.Client(
            broker.host,
            broker.port,
            identifier=client_id,
            queue_type=_passing_to(self._receive),
            timeout=_TIMEOUT_S,
            keepalive=_KEEP_ALIVE_S,
            username=broker.username,
            password=broker.password,
            will=aiomqtt.Will(*will) if will else None,
            tls_context=broker.tls_context(),
            # Nagle's algorithm would hold each small message back for some 40 ms.
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )

    async def connect(self, exits: AsyncExitStack) -> None:
        try:
            await self._client.__aenter__()
        except (aiomqtt.MqttError, OSError) as error:
            self._client._client.disconnect()
            problem = f"Cannot connect to the broker at {self._broker}: {error}."
            raise _kind_of(error)(problem) from None
        exits.push_async_callback(self._disconnect)

    def publish(self, topic: str, payload: bytes, retain: bool = False) -> None:
        self._pending.put_nowait((topic, payload, retain))

    def listen(self, topic_filter: str, wanted: bool) -> None:
        self.unacknowledged += wanted
        self._pending.put_nowait((topic_filter, wanted, False))

    @property
    def backlog(self) -> int:
        return self._pending.qsize()

    async def flushed(self) -> None:
        """Wait until all is sent, and every subscription is acknowledged."""
        await self._pending.join()

    async def send_forever(self) -> None:
        # Before Python 3.12, aiomqtt's waits can swallow a cancellation.
        while not ((task := asyncio.current_task()) and task.cancelling()):
            topic, what, retain = await self._pending.get()
            if isinstance(what, bytes):
                await self._client.publish(topic, what, retain=retain)
            elif what:
                await self._subscribe(topic)
            else:
                await self._client.unsubscribe(topic)
            self._pending.task_done()

    async def watch(self) -> None:
        """Raises `MqttError` when the connection is lost."""
        await anext(self._client.messages)

    async def _subscribe(self, topic_filter: str) -> None:
        (answer,) = await self._client.subscribe(topic_filter)
        if isinstance(answer, ReasonCode) and answer.is_failure:
            self._on_refusal(
                RefusedError(
                    f"The broker at {self._broker} refuses the subscription to {topic_filter}. "
                    "Allow it in the broker's access rules."
                )
            )
        self.unacknowledged -= 1

    def _receive(self, message: aiomqtt.Message) -> None:
        # A broker that has Nagle's algorithm on waits for our acknowledgement before it sends more.
        connection = self._client._client.socket()
        if hasattr(socket, "TCP_QUICKACK") and isinstance(connection, socket.socket):
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        self._on_payload(message.topic.value, message.payload)

    async def _disconnect(self) -> None:
        with suppress(aiomqtt.MqttError):
            await self._client.__aexit__(None, None, None)


def _kind_of(error: Exception) -> type[InputError]:
    if isinstance(error, MqttConnectError):
        return UnavailableError if error.rc == "Server unavailable" else RefusedError
    return RefusedError if "CERTIFICATE_VERIFY" in str(error) else InputError


def _passing_to(receive: Callable[[aiomqtt.Message], None]) -> type[asyncio.Queue[Any]]:
    """aiomqtt's iterator starts a task for each message. A queue that holds nothing avoids that."""

    class Passing(asyncio.Queue[Any]):
        def put_nowait(self, item: aiomqtt.Message) -> None:
            receive(item)

    return Passing
