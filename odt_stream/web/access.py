"""Decides whether a request reaches the application at all."""

import asyncio
import secrets
import time
from collections import OrderedDict
from collections.abc import Callable
from urllib.parse import urlsplit

from fastapi import HTTPException
from fastapi.responses import JSONResponse
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect, Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from odt_stream.web.site import is_loopback

MAX_BODY_BYTES = 4_096
_LARGER_BODIES = {"/v1/carpools": 65_536}
WRITES_PER_S, READS_PER_S = 20, 100
BURST_S = 5
"""A client may use this many seconds' allowance at once."""

_BODY_TIMEOUT_S = 10
_CLIENTS = 10_000
_PUBLIC = ("/", "/docs", "/openapi.json")
_HEADERS = [
    (b"content-security-policy", b"default-src 'self'; base-uri 'none'; frame-ancestors 'none'"),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"same-origin"),
    (b"cache-control", b"no-cache"),
]


class Allowance:
    """A token bucket for each client."""

    def __init__(self, per_s: int, clock: Callable[[], float] = time.monotonic) -> None:
        self.per_s = per_s
        self._clock = clock
        self._left: OrderedDict[str, tuple[float, float]] = OrderedDict()

    def spend(self, client: str) -> bool:
        now_s, full = self._clock(), float(self.per_s * BURST_S)
        left, then_s = self._left.pop(client, (full, now_s))
        left = min(full, left + (now_s - then_s) * self.per_s)
        self._left[client] = (left - 1 if left >= 1 else left, now_s)
        if len(self._left) > _CLIENTS:
            self._left.popitem(last=False)
        return left >= 1


class AccessControl:
    """Without a token, being on this machine is the only credential, and a browser has it too.

    So another site's page must be kept out: by its Origin if it posts here, and by the Host if it
    has pointed its own name at this machine. With a token, any Host will do.
    """

    def __init__(
        self, app: ASGIApp, token: str | None, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._app = app
        self._token = token
        self._reads, self._writes = Allowance(READS_PER_S, clock), Allowance(WRITES_PER_S, clock)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
            await send(message)

        request = Request(scope, receive)
        try:
            self._check(request)
            unread = [{"type": "http.request", "body": await _body(request)}]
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
        allowance = self._writes if writes else self._reads
        if not allowance.spend(request.client.host if request.client else ""):
            limit = f"The limit is {allowance.per_s} such requests a second."
            raise HTTPException(429, limit, {"Retry-After": "1"})
        if self._token is not None and not public and not _bears(headers, self._token):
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


def _bears(headers: Headers, token: str) -> bool:
    scheme, _, given = headers.get("authorization", "").partition(" ")
    return scheme.lower() == "bearer" and secrets.compare_digest(given.encode(), token.encode())


async def _body(request: Request) -> bytes:
    body, most = b"", _LARGER_BODIES.get(request.scope["path"], MAX_BODY_BYTES)
    try:
        async with asyncio.timeout(_BODY_TIMEOUT_S):
            async for chunk in request.stream():
                body += chunk
                if len(body) > most:
                    raise HTTPException(413, f"A body may have at most {most:,} bytes.")
    except TimeoutError:
        raise HTTPException(408, f"The body did not arrive in {_BODY_TIMEOUT_S} s.") from None
    return body
