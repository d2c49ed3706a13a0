"""Travellers over HTTP and on the map."""

from dataclasses import asdict
from itertools import pairwise
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import APIRouter, Header, HTTPException, Response

from odt_stream.protocol.message import Message
from odt_stream.services.itineraries.messages import (
    MAX_TRAVELLER_ID,
    Itinerary,
    ItineraryLeg,
    Quit,
    Travel,
    Unheeded,
)
from odt_stream.services.planner.web import PLACE
from odt_stream.web.bodies import body_of, problems
from odt_stream.web.client import RunClient, new_id
from odt_stream.web.extension import View, WebExtension
from odt_stream.web.map_state import MapState

_ATTEMPTS, _ANSWER_S = 10, 2
_UNKNOWN = "No traveller has this id."
_NO_ANSWER = "The run did not answer. It takes travellers only with --travellers."
_PROBLEMS = problems({409: "The key is taken.", 422: "It makes no sense.", 503: _NO_ANSWER})
_Key = Annotated[
    str | None, Header(min_length=1, max_length=MAX_TRAVELLER_ID, description="The traveller's id.")
]

ItineraryRequest: Any = body_of(
    Travel,
    "TravelWish",
    origin=PLACE,
    destination=PLACE,
    earliest_departure_s="Now if left out.",
    weights="A profile, or as in time=3,co2=1.",
    passes="The modes and routes that are paid for already.",
    car="Where it stands: a place, or origin.",
    destination_parking="The fee, if one can park there.",
)


class ItinerariesWeb(WebExtension):
    follows = Itinerary, Unheeded
    layer = "travellers.js"

    def __init__(self, client: RunClient) -> None:
        super().__init__(client)
        self._itineraries: dict[str, Itinerary] = {}

    def receive(self, message: Itinerary | Unheeded) -> None:
        known = self._itineraries.get(message.id)
        if isinstance(message, Itinerary) and not (known and known.number > message.number):
            self._itineraries[message.id] = message

    def add_routes(self, api: APIRouter, map_api: APIRouter) -> None:
        @api.post("/travellers", status_code=201, responses=_PROBLEMS)
        async def ask_for_an_itinerary(
            body: ItineraryRequest, response: Response, idempotency_key: _Key = None
        ) -> Itinerary:
            """Plans it, books its rides, and keeps it valid until the traveller arrives."""
            itinerary = await self._ask(Travel(idempotency_key or new_id(), **dict(body)))
            if itinerary.status == "invalid":
                raise HTTPException(422, itinerary.reason)
            response.headers["Location"] = f"/v1/travellers/{quote(itinerary.id, safe='')}"
            return itinerary

        @api.get("/travellers/{id:path}", responses=problems({404: _UNKNOWN}))
        async def follow_an_itinerary(id: str) -> Itinerary:
            """How it stands, with what last changed and why."""
            if id not in self._itineraries:
                raise HTTPException(404, _UNKNOWN)
            return self._itineraries[id]

        @api.delete("/travellers/{id:path}", responses=problems({404: _UNKNOWN, 503: _NO_ANSWER}))
        async def quit_an_itinerary(id: str) -> Itinerary:
            """Gives up its places and the rides that have not begun."""
            return await self._ask(Quit((await follow_an_itinerary(id)).id))

        @map_api.get("/traveller")
        async def traveller(id: str) -> View | None:
            if not (itinerary := self._itineraries.get(id)):
                return None
            view, now_s = asdict(itinerary), self.client.map_state.now_ms / 1000
            for leg, leg_view in zip(itinerary.legs, view["legs"], strict=True):
                leg_view |= {"path": _path(leg), "is_over": leg.arrival_s <= now_s}
            return view

    def frame(self) -> View:
        """Each traveller who is on the way, with the place and whether they will be late."""
        everyone, map_state = self._itineraries.values(), self.client.map_state
        travellers = [
            (each.id, *_place(map_state, each), each.late_s > 0 or each.status == "waiting")
            for each in everyone
            if each.legs and not each.ended and map_state.streets.projection
        ]
        arrived = sum(each.status == "arrived" for each in everyone)
        return {"travellers": travellers, "travellers_arrived": arrived}

    async def _ask(self, request: Travel | Quit) -> Itinerary:
        def is_answer(message: Message) -> bool:
            if isinstance(message, Itinerary):
                return message.id == request.id and (message.ended or isinstance(request, Travel))
            return isinstance(message, Unheeded) and message.id == request.id

        answer = await self.client.request(request, is_answer, _ATTEMPTS, _ANSWER_S)
        if isinstance(answer, Unheeded):
            raise HTTPException(409, answer.reason)
        if not isinstance(answer, Itinerary):
            raise HTTPException(503, _NO_ANSWER)
        return answer


def _path(leg: ItineraryLeg) -> list[tuple[float, float]]:
    return [(leg.start.lat, leg.start.lon), *leg.via, (leg.end.lat, leg.end.lon)]


def _place(map_state: MapState, itinerary: Itinerary) -> tuple[float, float]:
    """In a vehicle of the fleet, or else as far along the leg's line as its times say."""
    now_s, legs, projection = map_state.now_ms / 1000, itinerary.legs, map_state.streets.projection
    leg = next((leg for leg in legs if leg.arrival_s > now_s), legs[-1])
    rider = map_state.open.get(leg.booking or "")
    if rider and (car := map_state.vehicles.get(rider.aboard or "")):
        return round(car.x), round(car.y)
    share = (now_s - leg.departure_s) / max(leg.arrival_s - leg.departure_s, 1)
    stretches = list(pairwise(_path(leg)))
    along = min(max(share, 0), 1) * len(stretches)
    number = min(int(along), len(stretches) - 1)
    lat, lon = (a + (along - number) * (b - a) for a, b in zip(*stretches[number], strict=True))
    assert projection
    x, y = projection.to_plane(lat, lon)
    return round(x), round(y)
