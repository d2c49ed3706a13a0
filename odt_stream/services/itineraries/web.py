"""Travellers over HTTP and on the map."""

import secrets
from dataclasses import asdict
from itertools import pairwise
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import FastAPI, Header, HTTPException, Response
from pydantic import BaseModel, ConfigDict, Field

from odt_stream.protocol.booking import Place
from odt_stream.protocol.message import Message
from odt_stream.services.itineraries.messages import (
    MAX_TRAVELLER_ID,
    Itinerary,
    ItineraryLeg,
    Names,
    Quit,
    Travel,
    Unheeded,
)
from odt_stream.services.planner.messages import Walk
from odt_stream.services.planner.web import planner_routes
from odt_stream.web.bodies import Problem
from odt_stream.web.feed import Feed
from odt_stream.web.map_state import MapState

_ATTEMPTS, _ANSWER_S = 10, 2
_PLACE = "stop:ID, node:ID or LAT,LON."
_UNKNOWN = "No traveller has this id."
_SILENT = "The run did not answer. It takes travellers only with --travellers."


class TravelWish(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    origin: Place = Field(description=_PLACE)
    destination: Place = Field(description=_PLACE)
    latest_arrival_s: float
    earliest_departure_s: float | None = Field(None, description="Now if left out.")
    weights: Place = Field("balanced", description="A profile, or as in time=3,co2=1.")
    modes: Names | None = None
    max_walk_m: Walk | None = None
    walk_speed_mps: float | None = None
    min_transfer_s: float | None = None
    wheelchair: bool = False
    avoid_routes: Names = ()
    passes: Names = Field((), description="The modes and routes that are paid for already.")
    car: Place | None = Field(None, description="Where it stands: a place, or origin.")
    bike: Place | None = None
    destination_parking: float | None = Field(None, description="The fee, if one can park there.")
    max_legs: int = 5


def add_routes(app: FastAPI, feed: Feed) -> None:
    routes = planner_routes()
    causes = {404: _UNKNOWN, 409: "The key is taken.", 422: "It makes no sense.", 503: _SILENT}

    def problems(*statuses: int) -> dict[int | str, dict[str, Any]]:
        return {status: {"model": Problem, "description": causes[status]} for status in statuses}

    @routes.post("/travellers", status_code=201, responses=problems(409, 422, 503))
    async def ask_for_an_itinerary(
        wish: TravelWish,
        response: Response,
        idempotency_key: Annotated[
            str | None,
            Header(min_length=1, max_length=MAX_TRAVELLER_ID, description="The traveller's id."),
        ] = None,
    ) -> Itinerary:
        """Plans it, books its rides, and keeps it valid until the traveller arrives."""
        name = idempotency_key or f"web-{secrets.token_hex(4)}"
        itinerary = await _ask(feed, Travel(name, **wish.model_dump()))
        if itinerary.status == "invalid":
            raise HTTPException(422, itinerary.reason)
        response.headers["Location"] = f"/v1/travellers/{quote(name, safe='')}"
        return itinerary

    @routes.get("/travellers/{id:path}", responses=problems(404))
    async def follow_an_itinerary(id: str) -> Itinerary:
        """How it stands, with what last changed and why."""
        if id not in feed.itineraries:
            raise HTTPException(404, _UNKNOWN)
        return feed.itineraries[id]

    @routes.delete("/travellers/{id:path}", responses=problems(404, 503))
    async def quit_an_itinerary(id: str) -> Itinerary:
        """Gives up its places and the rides that have not begun."""
        return await _ask(feed, Quit((await follow_an_itinerary(id)).id))

    app.include_router(routes)


async def _ask(feed: Feed, said: Travel | Quit) -> Itinerary:
    """A message may be lost, and is safe to send twice."""
    answers: list[Itinerary | Unheeded] = []

    def keep(message: Message | None) -> None:
        if isinstance(message, Itinerary | Unheeded) and message.id == said.id:
            is_stale = (
                isinstance(said, Quit) and isinstance(message, Itinerary) and not message.ended
            )
            answers.extend(() if is_stale else (message,))

    with feed.listening(keep):
        for _ in range(_ATTEMPTS):
            feed.publish(said)
            if await feed.until(lambda: bool(answers), _ANSWER_S):
                if isinstance(answers[0], Unheeded):
                    raise HTTPException(409, answers[0].reason)
                return answers[0]
    raise HTTPException(503, _SILENT)


def crowd(feed: Feed) -> dict[str, Any]:
    """For a frame: each one who is on the way, with the place and whether they will be late."""
    everyone, map_state = feed.itineraries.values(), feed.map_state
    open_ones = [each for each in everyone if each.legs and not each.ended]
    return {
        "travellers": [
            (each.id, *_place(map_state, each), each.late_s > 0 or each.status == "waiting")
            for each in (open_ones if map_state.streets.projection else ())
        ],
        "travellers_arrived": sum(each.status == "arrived" for each in everyone),
    }


def card(feed: Feed, name: str) -> dict[str, Any] | None:
    itinerary = feed.itineraries.get(name)
    if itinerary is None:
        return None
    view, now_s = asdict(itinerary), feed.map_state.now_ms / 1000
    for leg, told in zip(itinerary.legs, view["legs"], strict=True):
        told |= {"path": _path(leg), "is_over": leg.arrival_s <= now_s}
    return view


def _path(leg: ItineraryLeg) -> list[tuple[float, float]]:
    return [(leg.start.lat, leg.start.lon), *leg.via, (leg.end.lat, leg.end.lon)]


def _place(map_state: MapState, itinerary: Itinerary) -> tuple[float, float]:
    """In a vehicle of the fleet, or else as far along the leg's line as its times say."""
    now_s, legs, projection = map_state.now_ms / 1000, itinerary.legs, map_state.streets.projection
    leg = next((leg for leg in legs if leg.arrival_s > now_s), legs[-1])
    rider = map_state.open.get(leg.booking or "")
    if rider and rider.boarded:
        car = map_state.cars[rider.boarded.vehicle]
        return round(car.x), round(car.y)
    share = (now_s - leg.departure_s) / max(leg.arrival_s - leg.departure_s, 1)
    stretches = list(pairwise(_path(leg)))
    along = min(max(share, 0), 1) * len(stretches)
    number = min(int(along), len(stretches) - 1)
    lat, lon = (a + (along - number) * (b - a) for a, b in zip(*stretches[number], strict=True))
    assert projection
    x, y = projection.to_plane(lat, lon)
    return round(x), round(y)
