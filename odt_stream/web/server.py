"""The server's process. It reads a `ServerConfig`, and prints its address or an error."""

import asyncio
import pickle
import socket
import sys
import threading
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import uvicorn
from fastapi import APIRouter, Depends, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from fastapi.security import HTTPBearer
from fastapi.staticfiles import StaticFiles

from odt_stream.model.errors import InputError
from odt_stream.web import api, map_api
from odt_stream.web.access import AccessControl
from odt_stream.web.bookings import Bookings
from odt_stream.web.client import RunClient
from odt_stream.web.config import USUAL_PORT, Endpoint, ServerConfig
from odt_stream.web.extension import WebExtension
from odt_stream.web.health import PING, PING_EVERY_S, HealthMonitor

_STATIC = Path(__file__).with_name("static")
_LIST_EVERY_S = 10
_DRAIN_S = 0.3
"""How long the end of a run has to come through the broker."""


def application(client: RunClient) -> AccessControl:
    services = client.config.settings.services
    extensions = [kind(client) for kind in services.classes("web", WebExtension)]
    routes = APIRouter(prefix="/v1", dependencies=[Depends(HTTPBearer(auto_error=False))])
    map_routes = APIRouter(prefix="/map", include_in_schema=False)
    monitor = HealthMonitor(client)
    bookings = Bookings(client, monitor)
    api.add_routes(routes, client, bookings, monitor, extensions)
    map_api.add_routes(map_routes, client, bookings, monitor, extensions)
    for each in extensions:
        client.follow(each.follows, each.receive)
        each.add_routes(routes, map_routes)
    about = api.description(extensions)
    # FastAPI's own pages load their scripts from the internet.
    app = FastAPI(title="odt-stream", version="1", description=about, docs_url=None, redoc_url=None)
    app.exception_handler(RequestValidationError)(api.explain_invalid)
    app.include_router(routes)
    app.include_router(map_routes)
    app.add_route("/", lambda _: FileResponse(_STATIC / "map.html"))
    app.add_route("/docs", lambda _: FileResponse(_STATIC / "docs.html"))
    packages = [each.__module__.removesuffix(".web") for each in extensions if each.layer]
    app.mount("/static", StaticFiles(directory=_STATIC, packages=[(p, "static") for p in packages]))
    body_limits = dict(limit for each in extensions for limit in each.body_limits)
    return AccessControl(app, client.config.endpoint.token, body_limits)


async def serve(config: ServerConfig) -> None:
    async with AsyncExitStack() as exits:
        listener, client = exits.enter_context(_bind(config.endpoint)), RunClient(config)
        options = uvicorn.Config(
            application(client),
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        await client.connect(exits)
        if config.deployment:
            pings = client.repeat(lambda: [PING], PING_EVERY_S)
            for job in (pings, client.repeat(client.map_state.ask_sources, _LIST_EVERY_S)):
                exits.callback(asyncio.create_task(job).cancel)
        server, loop = uvicorn.Server(options), asyncio.get_running_loop()

        def finish() -> None:
            client.end()
            server.should_exit = True

        def wait_for_parent() -> None:
            sys.stdin.buffer.raw.read()  # type: ignore[union-attr]
            loop.call_soon_threadsafe(loop.call_later, _DRAIN_S, finish)

        threading.Thread(target=wait_for_parent, daemon=True).start()
        host = f"[{config.endpoint.host}]" if ":" in config.endpoint.host else config.endpoint.host
        print(f"http://{host}:{listener.getsockname()[1]}", flush=True)
        await server.serve([listener])


def _bind(endpoint: Endpoint) -> socket.socket:
    host, port = endpoint.host, endpoint.port
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    if port is None:
        with suppress(OSError):
            return socket.create_server((host, USUAL_PORT), family=family)
    try:
        return socket.create_server((host, port or 0), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (")[0]
        raise InputError(f"Cannot listen on {host}, port {port or USUAL_PORT}: {cause}.") from None


if __name__ == "__main__":
    try:
        asyncio.run(serve(pickle.load(sys.stdin.buffer)))
    except InputError as error:
        print(error, flush=True)
