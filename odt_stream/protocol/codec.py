"""Messages as MQTT topics and JSON payloads."""

import functools
from collections.abc import Mapping, Sequence
from types import GenericAlias
from typing import Any
from urllib.parse import quote, unquote

import msgspec
from pydantic import TypeAdapter, ValidationError

from odt_stream.model.services import Services
from odt_stream.protocol import (
    booking,
    charging,
    demand,
    disruptions,
    driving,
    nodes,
    presence,
    radio,
    request_list,
    telemetry,
    traffic,
    transit,
    v2v,
)
from odt_stream.protocol.message import Message

VERSION = "v1"
RIDER = "@rider"
"""The sender of what a rider says by radio. No id is written so, since `@` is escaped."""

_MODULES = (
    *(v2v, driving, demand, radio, traffic, transit, charging),
    *(booking, request_list, presence, disruptions, telemetry, nodes),
)

Kinds = Mapping[str, type[Message]]

_adapters: dict[Any, TypeAdapter[Any]] = {}
# It writes what pydantic would, several times faster. The hook is for NumPy's numbers.
_encoder = msgspec.json.Encoder(enc_hook=lambda number: number.item())


class BadMessageError(Exception):
    pass


@functools.cache
def message_kinds(services: Services) -> Kinds:
    """Every type of message of the fleet and these services, by its name in topics and journals."""
    own = [kind for module in _MODULES for kind in vars(module).values() if isinstance(kind, type)]
    kinds: dict[str, type[Message]] = {}
    for kind in (*own, *services.classes("messages", Message)):
        is_sent = issubclass(kind, Message) and "kind" in vars(kind)
        if is_sent and kinds.setdefault(vars(kind)["kind"], kind) is not kind:
            raise TypeError(f"{kind.__name__} has the name of another kind of message.")
    return kinds


class Topics:
    """The topics of one run. Ids are percent-encoded, so that none is ever topic syntax.

    Radio topics end with their sender, so that a broker's access rules can say who speaks for whom.
    """

    def __init__(self, run: str, services: Services) -> None:
        self.kinds = message_kinds(services)
        self.prefix = f"odt/{VERSION}/{escaped(run)}/"

    def of(self, message: Message) -> str:
        topic = f"{self.prefix}{message.channel}/{escaped(message.address)}/{message.kind}"
        if isinstance(message, v2v.Broadcast):
            speaker = message.speaker
            return f"{topic}/{RIDER if speaker is None else escaped(speaker)}"
        return topic

    def filter(self, kind: type[Message], address: str | int | None) -> str:
        """The filter for one address, or for all of them."""
        level = "+" if address is None else escaped(address)
        senders = "/+" if issubclass(kind, v2v.Broadcast) else ""
        return f"{self.prefix}{kind.channel}/{level}/{kind.kind}{senders}"

    def decode(self, topic: str, payload: bytes) -> list[Message]:
        """The messages of a payload, which is one JSON object or an array of them."""
        if not topic.startswith(self.prefix):
            raise BadMessageError(f"{topic}: this node speaks {VERSION} of the protocol")
        kind = self.kinds.get(kind_in(topic))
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

    def refusal(self, topic: str, error: BadMessageError) -> Message | None:
        """The answer to a payload that `decode` has refused, if its kind gets one."""
        kind = self.kinds.get(kind_in(topic))
        if kind is None or not topic.startswith(f"{self.prefix}{kind.channel}/"):
            return None
        reason = str(error).removeprefix(f"{topic}: ").removeprefix("0.")[:200]
        return kind.refusal(unquote(topic.split("/")[4]), reason)


def kind_in(topic: str) -> str:
    levels = topic.split("/")
    return levels[5] if len(levels) > 5 else ""


def encode(message: Message) -> bytes:
    return _encoder.encode(message)


def encode_batch(messages: Sequence[Message]) -> bytes:
    return _encoder.encode(list(messages))


def first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    where = ".".join(str(part) for part in problem["loc"])
    return f"{where}: {problem['msg']}" if where else problem["msg"]


def adapter(kind: Any) -> TypeAdapter[Any]:
    if kind not in _adapters:
        _adapters[kind] = TypeAdapter(kind)
    return _adapters[kind]


@functools.lru_cache(maxsize=8192)
def escaped(name: str | int) -> str:
    return quote(str(name), safe="")
