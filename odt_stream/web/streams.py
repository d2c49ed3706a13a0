"""Server-sent events. A reader that falls behind loses its stream, and delays no other."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress

from fastapi import HTTPException
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from odt_stream.protocol.booking import BookingRecord, Progress
from odt_stream.protocol.codec import encode
from odt_stream.protocol.message import Message
from odt_stream.web.bookings import Bookings
from odt_stream.web.client import RunClient

MAX_STREAMS = 64
MAX_BEHIND = 10_000

_KEEP_ALIVE_S = 15


class EventStream(StreamingResponse):
    media_type = "text/event-stream"
    _open = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if EventStream._open >= MAX_STREAMS:
            raise HTTPException(429, f"{MAX_STREAMS} streams are already open.")
        EventStream._open += 1
        try:
            await super().__call__(scope, receive, send)
        finally:
            EventStream._open -= 1


def event(name: str, data: bytes = b"{}") -> bytes:
    return b"event: %b\ndata: %b\n\n" % (name.encode(), data)


async def messages(
    client: RunClient, bookings: Bookings, kinds: tuple[type[Message], ...]
) -> AsyncIterator[bytes]:
    """Each message of these kinds from now on, as an event that is named for its kind."""
    waiting: list[Message] = []
    has_data = asyncio.Event()

    def keep(message: Message | None) -> None:
        if isinstance(message, BookingRecord) and message.progress:
            message = message.progress
        if isinstance(message, Progress) and message is not bookings.latest[message.id]:
            return  # It is a repeat.
        if isinstance(message, kinds) and len(waiting) <= MAX_BEHIND:
            waiting.append(message)
        if waiting or message is None:
            has_data.set()

    with client.listening(keep):
        yield b": open\n\n"
        while waiting or not client.ended:
            with suppress(TimeoutError):
                await asyncio.wait_for(has_data.wait(), _KEEP_ALIVE_S)
            has_data.clear()
            if len(waiting) > MAX_BEHIND:
                yield event("overflow")
                return
            chunk = b"".join(event(message.kind, encode(message)) for message in waiting)
            waiting.clear()
            yield chunk or b": quiet\n\n"
    yield event("end")


async def progress(client: RunClient, bookings: Bookings, sent: Progress) -> AsyncIterator[bytes]:
    """How a ride stands, and again whenever that has changed, until it ends.

    A change can be missed, so the source is asked whenever the ride has been quiet.
    """

    def has_changed(_: Message | None = None) -> bool:
        return bookings.latest[sent.id].number > sent.number

    yield event(sent.kind, encode(sent))
    while not sent.ended:
        if has_changed():
            sent = bookings.latest[sent.id]
            yield event(sent.kind, encode(sent))
        elif client.ended:
            break
        elif not await client.wait_for(has_changed, _KEEP_ALIVE_S):
            with suppress(HTTPException):
                await bookings.look_up(sent.id)
            yield b": quiet\n\n"
    yield event("end")
