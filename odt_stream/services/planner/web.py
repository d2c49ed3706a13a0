"""Journeys over HTTP and on the map. Each query is passed on to any planner on the broker."""

import math
import time
from typing import Any

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, Field

from odt_stream.protocol.message import Message
from odt_stream.services.planner.messages import Ask, Declined, Journeys, Planning, Question
from odt_stream.web.bodies import body_of, problems
from odt_stream.web.client import RunClient, new_id
from odt_stream.web.extension import View, WebExtension

PLACE = "stop:ID, node:ID or LAT,LON."
PATHS = "Give each leg's latitudes and longitudes."
PROBLEMS = problems({422: "The query makes no sense.", 503: "There is no planner, or it is busy."})

_ATTEMPTS, _ANSWER_S = 45, 2
"""The very first search has to compile."""
_HEARTBEAT_TIMEOUT_S = 7

JourneyQuery: Any = body_of(
    Ask,
    "JourneyQuery",
    origin=PLACE,
    destination=PLACE,
    at="ISO 8601, or a time today. Now if left out.",
    modes="As for odt plan, such as all, or walk and taxi.",
    limit="The fastest, cheapest and simplest are always kept.",
    paths=PATHS,
)


class JourneyOptions(BaseModel):
    journeys: list[dict[str, Any]] = Field(description="As odt plan prints them, fastest first.")
    found: int = Field(description="How many there were before the limit.")
    reason: str | None = Field(description="Why there is none.")
    notices: list[str] = Field(description="What is wrong with the live feeds.")


class PlannerWeb(WebExtension):
    purpose = "plan journeys"
    follows = Journeys, Declined, Planning
    layer = "journeys.js"

    def add_routes(self, api: APIRouter, map_api: APIRouter) -> None:
        @api.post("/journeys", responses=PROBLEMS)
        async def plan_a_journey(query: JourneyQuery) -> JourneyOptions:
            """The journeys that no other beats on time, money and legs. Nothing is booked."""
            answer = await ask_planner(self.client, Ask(new_id(8), **dict(query)))
            return JourneyOptions.model_validate(answer, from_attributes=True)

    def frame(self) -> View:
        return {"has_planner": _has_planner(self.client)}


async def ask_planner(client: RunClient, question: Question) -> Message:
    def is_answer(message: Message) -> bool:
        return (message.channel, message.address) == (question.channel, question.id)

    for _ in range(_ATTEMPTS):
        answer = await client.request(question, is_answer, 1, _ANSWER_S)
        if isinstance(answer, Declined):
            raise HTTPException(503 if answer.busy else 422, answer.reason)
        if answer:
            return answer
        if not _has_planner(client):
            raise HTTPException(503, "No planner is serving this run.")
    raise HTTPException(503, "The planner did not answer.")


def _has_planner(client: RunClient) -> bool:
    return time.monotonic() - client.last_received_s.get(Planning, -math.inf) < _HEARTBEAT_TIMEOUT_S
