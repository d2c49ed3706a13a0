"""Server-sent events. A reader that falls behind loses its stream, and costs nobody else."""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import suppress

from fastapi import HTTPException
from fastapi.responses import StreamingResponse
from starlette.types import Receive, Scope, Send

from odt_stream.protocol.booking import Progress
from odt_stream.protocol.codec import encode
from odt_stream.protocol.message import Message
from odt_stream.web.feed import Feed

MAX_STREAMS = 64
MAX_BEHIND = 10_000

_QUIET_S = 15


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


async def messages(feed: Feed, wanted: Callable[[Message], bool]) -> AsyncIterator[bytes]:
    """Each wanted message from now on, as an event that is named for its kind."""
    waiting: list[Message] = []
    news = asyncio.Event()

    def keep(message: Message | None) -> None:
        if message and wanted(message) and len(waiting) <= MAX_BEHIND:
            waiting.append(message)
        if waiting or message is None:
            news.set()

    with feed.listening(keep):
        yield b": open\n\n"
        while waiting or not feed.ended:
            with suppress(TimeoutError):
                await asyncio.wait_for(news.wait(), _QUIET_S)
            news.clear()
            if len(waiting) > MAX_BEHIND:
                yield event("overflow")
                return
            chunk = b"".join(event(message.kind, encode(message)) for message in waiting)
            waiting.clear()
            yield chunk or b": quiet\n\n"
    yield event("end")


async def progress(feed: Feed, ride_id: str) -> AsyncIterator[bytes]:
    """How a ride stands, and again whenever that has changed, until it ends."""
    told: Progress | None = None

    def has_changed() -> bool:
        return feed.rides[ride_id] is not told

    while not (told and told.ended):
        if await feed.until(has_changed, _QUIET_S):
            told = feed.rides[ride_id]
            yield event(told.kind, encode(told))
        elif feed.ended:
            break
        else:
            yield b": quiet\n\n"
    yield event("end")
