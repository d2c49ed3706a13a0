"""The pages, and the routes under /map that only they use."""

import asyncio
import functools
import gzip
import time
from collections.abc import AsyncIterator
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, FastAPI, HTTPException, Query, Response
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from pydantic_core import to_json

from odt_stream.services.itineraries import web
from odt_stream.services.planner.web import Planners
from odt_stream.web import views
from odt_stream.web.feed import Feed
from odt_stream.web.site import Site
from odt_stream.web.streams import EventStream, event
from odt_stream.web.street_lines import Drawing
from odt_stream.web.transit import View

STATIC = Path(__file__).with_name("static")

_FRAME_S = 0.1
_Metres = Annotated[float, Query(ge=-1e9, le=1e9)]


def add_routes(app: FastAPI, site: Site, feed: Feed, planners: Planners, transit: View) -> None:
    routes = APIRouter(include_in_schema=False)
    map_state, drawing = feed.map_state, Drawing(site.streets)

    @functools.cache
    def packed_scene() -> bytes:
        return gzip.compress(_json(views.scene(site, drawing) | {"transit": transit}), 3)

    @functools.lru_cache(maxsize=1)
    def frame_of(tick: int) -> bytes:
        """All browsers share the frame of one tick."""
        frame = views.frame(site, map_state) | web.crowd(feed)
        return _json(frame | {"has_planner": planners.are_there})

    @routes.get("/")
    async def map_page() -> Response:
        return FileResponse(STATIC / "map.html")

    @routes.get("/docs")
    async def docs_page() -> Response:
        return FileResponse(STATIC / "docs.html")

    @routes.get("/map/scene")
    def scene() -> Response:
        """Not a coroutine, so that a large network is drawn in a thread."""
        headers = {"Content-Encoding": "gzip"}
        return Response(packed_scene(), media_type="application/json", headers=headers)

    @routes.get("/map/frames")
    async def frames() -> Response:
        async def latest() -> AsyncIterator[bytes]:
            sent = b""
            while not feed.ended:
                if (frame := frame_of(int(time.monotonic() / _FRAME_S))) != sent:
                    yield event("frame", sent := frame)
                await asyncio.sleep(_FRAME_S)
            yield event("frame", frame_of(-1)) + event("end")

        return EventStream(latest())

    @routes.get("/map/delays")
    async def delays() -> Response:
        return _answer(views.delays(map_state, drawing))

    @routes.get("/map/node")
    async def nearest_node(x: _Metres, y: _Metres) -> Response:
        node_id = site.streets.ids[site.streets.snap(x, y)[0]]
        return _answer({"id": node_id, "at": map_state.place(node_id)})

    @routes.get("/map/street")
    async def street(id: int) -> Response:
        try:
            return _answer(views.street(map_state, drawing, id))
        except IndexError:
            raise HTTPException(404, "There is no such street.") from None

    @routes.get("/map/vehicle")
    async def vehicle(id: str) -> Response:
        car = map_state.cars.get(id)
        return _answer(car and views.vehicle(map_state, car))

    @routes.get("/map/rider")
    async def rider(id: str) -> Response:
        """Null until the booking is heard, and again long after the ride has ended."""
        found = map_state.rider(id)
        if not (found and found.booking):
            return _answer(None)
        return _answer(views.rider(map_state, found) | {"from_outside": id in feed.rides})

    @routes.get("/map/traveller")
    async def traveller(id: str) -> Response:
        return _answer(web.card(feed, id))

    app.include_router(routes)
    app.mount("/static", StaticFiles(directory=STATIC))


def _json(value: Any) -> bytes:
    return to_json(value, inf_nan_mode="null")


def _answer(value: Any) -> Response:
    return Response(_json(value), media_type="application/json")
