"""The server's process. It reads a `Site`, and answers with its address or with why it has none."""

import asyncio
import pickle
import socket
import sys
import threading
from contextlib import AsyncExitStack, suppress

import uvicorn
from fastapi import FastAPI

from odt_stream.model.errors import InputError
from odt_stream.services.carpool import web as carpools
from odt_stream.services.itineraries import web as travellers
from odt_stream.services.planner import web as journeys
from odt_stream.web import api, pages
from odt_stream.web.access import AccessControl
from odt_stream.web.feed import Feed
from odt_stream.web.site import USUAL_PORT, Listening, Site
from odt_stream.web.transit import View, prepare_transit

_LAST_WORDS_S = 0.3
"""How long the end of a run has to come through the broker."""


def application(
    site: Site, feed: Feed, planners: journeys.Planners, transit: View
) -> AccessControl:
    # FastAPI's own pages load their scripts from the internet.
    app = FastAPI(
        title="odt-stream", version="1", description=api.ABOUT, docs_url=None, redoc_url=None
    )
    api.add_routes(app, site, feed)
    journeys.add_routes(app, planners)
    carpools.add_routes(app, planners)
    travellers.add_routes(app, feed)
    pages.add_routes(app, site, feed, planners, transit)
    return AccessControl(app, site.listening.token)


async def serve(site: Site) -> None:
    async with AsyncExitStack() as exits:
        listener = exits.enter_context(_bind(site.listening))
        feed = Feed(site)
        await feed.connect(exits)
        planners = journeys.Planners(site)
        await planners.connect(exits)
        transit = prepare_transit(site, lambda: feed.map_state.now_ms, exits)
        config = uvicorn.Config(
            application(site, feed, planners, transit),
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            server_header=False,
            timeout_graceful_shutdown=1,
        )
        server, loop = uvicorn.Server(config), asyncio.get_running_loop()

        def finish() -> None:
            feed.end()
            server.should_exit = True

        def wait_for_the_end() -> None:
            sys.stdin.buffer.raw.read()  # type: ignore[union-attr]
            loop.call_soon_threadsafe(loop.call_later, _LAST_WORDS_S, finish)

        threading.Thread(target=wait_for_the_end, daemon=True).start()
        host = f"[{site.listening.host}]" if ":" in site.listening.host else site.listening.host
        print(f"http://{host}:{listener.getsockname()[1]}", flush=True)
        await server.serve([listener])


def _bind(listening: Listening) -> socket.socket:
    host, port = listening.host, listening.port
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
