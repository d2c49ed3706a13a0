"""The routes under /map. Only the map uses them, so they may change with any release."""

import asyncio
import functools
import gzip
import time
from collections.abc import AsyncIterator, Sequence
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Response
from pydantic_core import to_json

from odt_stream.web import views
from odt_stream.web.bookings import Bookings
from odt_stream.web.client import RunClient
from odt_stream.web.extension import View, WebExtension
from odt_stream.web.health import HealthMonitor
from odt_stream.web.streams import EventStream, event
from odt_stream.web.street_lines import StreetLines, usual_ms

_FRAME_S = 0.1
_Metres = Annotated[float, Query(ge=-1e9, le=1e9)]


def add_routes(
    routes: APIRouter,
    client: RunClient,
    bookings: Bookings,
    monitor: HealthMonitor,
    extensions: Sequence[WebExtension],
) -> None:
    config, map_state, streets = client.config, client.map_state, client.config.streets
    lines = StreetLines(streets)

    @functools.lru_cache(maxsize=1)
    def packed_scene(fleet_number: int) -> bytes:
        layers = {"layers": [each.layer for each in extensions if each.layer]}
        fleet = views.scene(config, map_state)
        parts = fleet, lines.view(), layers, *(each.scene() for each in extensions)
        return gzip.compress(_merged_json(*parts), 3)

    @functools.lru_cache(maxsize=1)
    def frame_of(tick: int) -> bytes:
        """All browsers share the frame of one tick."""
        return _merged_json(
            views.frame(config, map_state, monitor), *(each.frame() for each in extensions)
        )

    @routes.get("/scene")
    def scene() -> Response:
        """Not a coroutine, so that a large network is drawn in a thread."""
        headers = {"Content-Encoding": "gzip"}
        packed = packed_scene(map_state.fleet_number)
        return Response(packed, media_type="application/json", headers=headers)

    @routes.get("/frames")
    async def frames() -> Response:
        async def latest() -> AsyncIterator[bytes]:
            sent = b""
            while not client.ended:
                if (frame := frame_of(int(time.monotonic() / _FRAME_S))) != sent:
                    yield event("frame", sent := frame)
                await asyncio.sleep(_FRAME_S)
            yield event("frame", frame_of(-1))
            if not config.deployment:  # A deployed run outlives its server, so the page reconnects.
                yield event("end")

        return EventStream(latest())

    @routes.get("/delays")
    async def delays() -> list[View]:
        """One for each street, which counts as closed if either direction is."""
        found: dict[frozenset[int], View] = {}
        for edge, time_s in sorted(map_state.delays.items(), key=lambda item: item[1] is None):
            if time_s is None or time_s * 1000 > (usual_ms(streets, *edge) or 0):
                found[frozenset(edge)] = {"points": lines.points(*edge), "closed": time_s is None}
        return list(found.values())

    @routes.get("/node")
    async def nearest_node(x: _Metres, y: _Metres) -> View:
        node_id = streets.ids[streets.snap(x, y)[0]]
        return {"id": node_id, "at": map_state.place(node_id)}

    @routes.get("/street")
    async def street(id: int) -> View:
        try:
            edges = lines.directions(id)
        except IndexError:
            raise HTTPException(404, "There is no such street.") from None
        directions = [
            {
                "from_node": streets.ids[tail],
                "to_node": streets.ids[head],
                "usual_s": time_ms / 1000,
                "now_s": map_state.delays.get((tail, head), time_ms / 1000),
            }
            for tail, head, time_ms in edges
        ]
        return {"directions": directions, "points": lines.points(*edges[0][:2])}

    @routes.get("/vehicle")
    async def vehicle(id: str) -> View | None:
        state = map_state.vehicles.get(id)
        return views.vehicle(map_state, state, monitor) if state else None

    @routes.get("/rider")
    async def rider(id: str) -> View | None:
        """Null until the booking is received, and again long after the ride has ended."""
        view = views.rider(map_state, id)
        details = [row for each in extensions for row in each.ride_details(id)]
        return view and view | {"from_outside": id in bookings.latest, "details": details}


def _merged_json(*parts: View) -> bytes:
    return to_json({k: v for part in parts for k, v in part.items()}, inf_nan_mode="null")
