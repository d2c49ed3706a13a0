"""The journal's format: JSON Lines, with a header and then each message as it was heard."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic import ValidationError
from pydantic_core import from_json

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.vehicle import Vehicle
from odt_stream.protocol.codec import BadMessageError, Kinds, adapter, encode, first_problem
from odt_stream.protocol.message import Message

FORMAT = 2
"""Format 2 has more kinds of entry than 1, among them outages. Nothing else differs."""

_ENTRY_START = re.compile(rb'{"at_ms":-?\d+,"([a-z-]+)"')


@dataclass(frozen=True)
class Header:
    format: int
    start_ms: int
    midnight: datetime | None
    """The date of time 0, if the demand had dates."""
    settings: dict[str, Any]
    fleet: list[Vehicle]
    timezone: str | None = None
    """The name of the zone of `midnight`, which itself is written with only an offset."""
    open_ended: bool = False
    """Whether it ran until it was stopped, so that its requests do not say what it covers."""

    @property
    def days(self) -> ServiceDays:
        return ServiceDays.in_zone(self.midnight, self.timezone or self.settings.get("timezone"))


def header_line(header: Header) -> bytes:
    return adapter(Header).dump_json(header) + b"\n"


def upgraded_header(line: bytes) -> bytes:
    """The header of an earlier format as that of this one. It is just as long."""
    return line.replace(b'{"format":1,', b'{"format":%d,' % FORMAT, 1)


def entry_line(at_ms: int, message: Message) -> bytes:
    return b'{"at_ms":%d,"%b":%b}\n' % (at_ms, message.kind.encode(), encode(message))


def parse_header(line: bytes) -> Header:
    try:
        values = from_json(line)
        if values["format"] > FORMAT:
            raise BadMessageError("it was written by a later version of odt-stream")
        header: Header = adapter(Header).validate_python(values)
    except (ValueError, KeyError, TypeError):
        raise BadMessageError("this is not the header of a journal") from None
    return header


def kind_of(line: bytes) -> str | None:
    """The kind of a line as `entry_line` writes it, found without parsing the rest."""
    start = _ENTRY_START.match(line)
    return start[1].decode() if start else None


def parse_entry(line: bytes, kinds: Kinds) -> tuple[int, Message]:
    try:
        values = from_json(line)
        at_ms = int(values.pop("at_ms"))
        ((kind, fields),) = values.items()
        return at_ms, adapter(kinds[kind]).validate_python(fields)
    except ValidationError as error:
        raise BadMessageError(first_problem(error)) from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError):
        raise BadMessageError("this is not a journal entry") from None
