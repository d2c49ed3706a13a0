"""Journeys over HTTP. Like every route, this passes a message on: to any planner on the broker."""

import asyncio
import math
import secrets
import time
from contextlib import AsyncExitStack, suppress
from typing import Any

from fastapi import APIRouter, Depends, FastAPI, HTTPException
from fastapi.security import HTTPBearer
from pydantic import BaseModel, ConfigDict, Field

from odt_stream.protocol.booking import Place
from odt_stream.protocol.codec import BadMessageError, encode
from odt_stream.runtime.mqtt.connection import Connection
from odt_stream.services.carpool.messages import Matches
from odt_stream.services.planner.messages import (
    Ask,
    Declined,
    Journeys,
    Limit,
    Moment,
    Names,
    Planning,
    Question,
    Slack,
    Walk,
)
from odt_stream.web.bodies import Problem
from odt_stream.web.site import Site

_ATTEMPTS, _ANSWER_S = 45, 2
"""The very first search has to compile."""
_SILENCE_S = 7
_PLACE = "stop:ID, node:ID or LAT,LON."
PROBLEMS: dict[int | str, dict[str, Any]] = {
    422: {"model": Problem, "description": "The query makes no sense."},
    503: {"model": Problem, "description": "There is no planner, or it is busy."},
}
_Answer = Journeys | Matches | Declined


class JourneyQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    origin: Place = Field(description=_PLACE)
    destination: Place = Field(description=_PLACE)
    at: Moment | None = Field(None, description="ISO 8601, or a time today. Now if left out.")
    arrive_by: bool = False
    modes: Names | None = Field(None, description="As for odt plan, such as all, or walk and taxi.")
    max_walk_m: Walk | None = None
    walk_speed_mps: float | None = None
    min_transfer_s: float | None = None
    wheelchair: bool = False
    avoid_routes: Names = ()
    slack_s: Slack | None = None
    max_legs: int | None = None
    fastest: bool = False
    limit: Limit = Field(10, description="The fastest, cheapest and simplest are always kept.")
    paths: bool = Field(False, description="Give each leg's latitudes and longitudes.")


class JourneyOptions(BaseModel):
    journeys: list[dict[str, Any]] = Field(description="As odt plan prints them, fastest first.")
    found: int = Field(description="How many there were before the limit.")
    reason: str | None = Field(description="Why there is none.")
    notices: list[str] = Field(description="What is wrong with the live feeds.")


class Planners:
    """The server's line to them. It is apart from the feed, which only hears the run."""

    def __init__(self, site: Site) -> None:
        self._topics = site.topics
        self._link = Connection(
            site.broker, f"odt-{secrets.token_hex(4)}-journeys", self._on_payload
        )
        self._heard_s = -math.inf
        self._waiting: dict[str, asyncio.Future[_Answer]] = {}

    @property
    def are_there(self) -> bool:
        return time.monotonic() - self._heard_s < _SILENCE_S

    async def connect(self, exits: AsyncExitStack) -> None:
        for kind in (Journeys, Matches, Declined, Planning):
            self._link.listen(self._topics.filter(kind, None), True)
        await self._link.open(exits)

    async def ask(self, ask: Question) -> _Answer:
        """A message may be lost, and is safe to send twice."""
        answer: asyncio.Future[_Answer] = asyncio.get_running_loop().create_future()
        self._waiting[ask.id] = answer
        try:
            for _ in range(_ATTEMPTS):
                self._link.publish(self._topics.of(ask), encode(ask))
                await asyncio.wait([answer], timeout=_ANSWER_S)
                if answer.done():
                    return answer.result()
                if not self.are_there:
                    return Declined(ask.id, "No planner is serving this run.", busy=True)
            return Declined(ask.id, "The planner did not answer.", busy=True)
        finally:
            del self._waiting[ask.id]

    def _on_payload(self, topic: str, payload: bytes) -> None:
        with suppress(BadMessageError):
            for message in self._topics.decode(topic, payload):
                if isinstance(message, Planning):
                    self._heard_s = time.monotonic()
                elif isinstance(message, _Answer):
                    answer = self._waiting.get(message.id)
                    if answer and not answer.done():
                        answer.set_result(message)


def planner_routes() -> APIRouter:
    return APIRouter(prefix="/v1", dependencies=[Depends(HTTPBearer(auto_error=False))])


def add_routes(app: FastAPI, planners: Planners) -> None:
    routes = planner_routes()

    @routes.post(
        "/journeys",
        responses=PROBLEMS,
    )
    async def plan_a_journey(query: JourneyQuery) -> JourneyOptions:
        """The journeys that no other beats on time, money and legs. Nothing is booked."""
        answer = await planners.ask(Ask(f"web-{secrets.token_hex(8)}", **query.model_dump()))
        if isinstance(answer, Declined):
            raise HTTPException(503 if answer.busy else 422, answer.reason)
        return JourneyOptions.model_validate(answer, from_attributes=True)

    app.include_router(routes)
