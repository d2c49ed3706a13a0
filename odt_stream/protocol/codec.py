"""Messages as MQTT topics and JSON payloads."""

import functools
from collections.abc import Mapping, Sequence
from types import GenericAlias
from typing import Any
from urllib.parse import quote

from pydantic import TypeAdapter, ValidationError

from odt_stream.protocol import booking, demand, driving, presence, radio, telemetry, traffic, v2v
from odt_stream.protocol.message import Message

VERSION = "v1"

KINDS: dict[str, type[Message]] = {
    kind.kind: kind
    for module in (v2v, driving, demand, radio, traffic, booking, presence, telemetry)
    for kind in vars(module).values()
    if isinstance(kind, type) and issubclass(kind, Message) and "kind" in vars(kind)
}
"""Every type of message, by its name in topics and journals."""

_adapters: dict[Any, TypeAdapter[Any]] = {}


class BadMessageError(Exception):
    pass


class Topics:
    """The topics of one run. Ids are percent-encoded, so that none is ever topic syntax."""

    def __init__(self, run: str) -> None:
        self.prefix = f"odt/{VERSION}/{_escaped(run)}/"

    def of(self, message: Message) -> str:
        return self.filter(type(message), message.address)

    def filter(self, kind: type[Message], address: str | int | None) -> str:
        """The topic for one address, or the filter for all of them."""
        level = "+" if address is None else _escaped(address)
        return f"{self.prefix}{kind.channel}/{level}/{kind.kind}"

    def decode(
        self, topic: str, payload: bytes, kinds: Mapping[str, type[Message]] = KINDS
    ) -> list[Message]:
        """The messages of a payload, which is one JSON object or an array of them."""
        kind = kinds.get(topic.rpartition("/")[2])
        if kind is None:
            raise BadMessageError(f"{topic}: no message of this kind is known")
        if payload.lstrip().startswith(b"{"):
            payload = b"[" + payload + b"]"
        try:
            messages: list[Message] = adapter(GenericAlias(list, kind)).validate_json(payload)
        except ValidationError as error:
            raise BadMessageError(f"{topic}: {first_problem(error)}") from None
        if any(self.of(message) != topic for message in messages):
            raise BadMessageError(f"{topic}: the message belongs on another topic")
        return messages


def encode(message: Message) -> bytes:
    return adapter(type(message)).serializer.to_json(message)


def encode_batch(messages: Sequence[Message]) -> bytes:
    return b"[" + b",".join(map(encode, messages)) + b"]"


def first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    where = ".".join(str(part) for part in problem["loc"])
    return f"{where}: {problem['msg']}" if where else problem["msg"]


def adapter(kind: Any) -> TypeAdapter[Any]:
    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


@functools.lru_cache(maxsize=8192)
def _escaped(name: str | int) -> str:
    return quote(str(name), safe="")
