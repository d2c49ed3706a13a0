"""Access control: the token, the origin, and limits on rate and size."""

import asyncio
import secrets
import time
from collections import OrderedDict
from collections.abc import Callable, Mapping
from urllib.parse import urlsplit

from fastapi import HTTPException
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from odt_stream.web.config import is_loopback

MAX_BODY_BYTES = 4_096
WRITES_PER_S, READS_PER_S = 20, 100
BURST_S = 5
"""A client may use this many seconds' allowance at once."""

_BODY_TIMEOUT_S = 10
_MAX_CLIENTS = 10_000
_PUBLIC = ("/", "/docs", "/openapi.json")
_HEADERS = [
    (b"content-security-policy", b"default-src 'self'; base-uri 'none'; frame-ancestors 'none'"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


class RateLimiter:
    """A token bucket for each client."""

    def __init__(self, per_s: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.per_s = per_s
        self._clock = clock
        self._buckets: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def admits(self, client: str) -> bool:
        now_s, full = self._clock(), float(self.per_s * BURST_S)
        left, then_s = self._buckets.pop(client, (full, now_s))
        left = min(full, left + (now_s - then_s) * self.per_s)
        self._buckets[client] = (left - 1 if left >= 1 else left, now_s)
        if len(self._buckets) > _MAX_CLIENTS:
            self._buckets.popitem(last=False)
        return left >= 1


class AccessControl:
    """Without a token, being on this machine is the only credential, and a browser has it too.

    So another site's page must be kept out: by its Origin if it posts here, and by the Host if it
    has pointed its own name at this machine. With a token, any Host will do.
    """

    def __init__(
        self,
        app: ASGIApp,
        token: str | None,
        body_limits: Mapping[str, int],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._app, self._token, self._body_limits = app, token, body_limits
        self._reads = RateLimiter(READS_PER_S, clock)
        self._writes = RateLimiter(WRITES_PER_S, clock)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        request = Request(scope, receive)
        try:
            self._check(request)
            body = await _body(request, self._body_limits.get(scope["path"], MAX_BODY_BYTES))
            unread = [{"type": "http.request", "body": body}]
        except HTTPException as refusal:
            answer = JSONResponse({"detail": refusal.detail}, refusal.status_code, refusal.headers)
            await answer(scope, receive, send_with_headers)
            return
        except ClientDisconnect:
            return

        async def receive_again() -> Message:
            return unread.pop() if unread else await receive()

        await self._app(scope, receive_again, send_with_headers)

    def _check(self, request: Request) -> None:
        headers, path = request.headers, request.scope["path"]
        writes = request.method not in ("GET", "HEAD")
        public = not writes and (path in _PUBLIC or path.startswith("/static/"))
        if self._token is None and not is_loopback(_host_name(headers)):
            raise HTTPException(403, "Without a token, the Host must be localhost or loopback.")
        if not public and _is_from_another_site(headers):
            raise HTTPException(403, "Pages of other sites may not use this server.")
        limiter = self._writes if writes else self._reads
        if not limiter.admits(request.client.host if request.client else ""):
            limit = f"The limit is {limiter.per_s} such requests a second."
            raise HTTPException(429, limit, {"Retry-After": "1"})
        if self._token is not None and not public and not _has_token(headers, self._token):
            how = "Send the token as Authorization: Bearer TOKEN."
            raise HTTPException(401, how, {"WWW-Authenticate": "Bearer"})


def _host_name(headers: Headers) -> str:
    try:
        return urlsplit("//" + headers.get("host", "")).hostname or ""
    except ValueError:
        return ""


def _is_from_another_site(headers: Headers) -> bool:
    if headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
        return True
    own = [f"{scheme}://{headers.get('host')}" for scheme in ("http", "https")]
    return headers.get("origin", own[0]) not in own


def _has_token(headers: Headers, token: str) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    return scheme.lower() == "bearer" and secrets.compare_digest(given.encode(), token.encode())


async def _body(request: Request, most: int) -> bytes:
    body = b""
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most:
                    raise HTTPException(413, f"A body may have at most {most:,} bytes.")
    except TimeoutError:
        raise HTTPException(408, f"The body did not arrive in {_BODY_TIMEOUT_S} s.") from None
    return body
