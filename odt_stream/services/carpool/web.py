"""Carpools over HTTP and on the map. Any planner on the broker matches them."""

from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel, Field

from odt_stream.services.carpool.messages import CarpoolAsk, Matches
from odt_stream.services.planner.web import PATHS, PROBLEMS, ask_planner
from odt_stream.web.bodies import body_of
from odt_stream.web.client import new_id
from odt_stream.web.extension import WebExtension

_TRIP = "Each has an `id`, an `origin`, a `destination`, and optionally `at`"

CarpoolQuery: Any = body_of(
    CarpoolAsk,
    "CarpoolQuery",
    offers=f"Drivers. {_TRIP} and `max_detour_s`.",
    requests=f"Riders. {_TRIP}, `pickup_area`, `dropoff_area`, `before` and `after`.",
    paths=PATHS,
)


class CarpoolMatches(BaseModel):
    matches: list[dict[str, Any]] = Field(description="As odt carpool prints them.")
    unmatched_offers: dict[str, str] = Field(description="The reason for each, by its id.")
    unmatched_requests: dict[str, str]
    notices: list[str] = Field(description="What is wrong with the live feeds.")


class CarpoolWeb(WebExtension):
    follows = (Matches,)
    body_limits = (("/v1/carpools", 65_536),)
    layer = "carpools.js"

    def add_routes(self, api: APIRouter, map_api: APIRouter) -> None:
        @api.post("/carpools", responses=PROBLEMS)
        async def match_carpools(query: CarpoolQuery) -> CarpoolMatches:
            """Who should ride with whom, and where they meet and part. Nothing is booked or kept."""  # noqa: E501
            answer = await ask_planner(self.client, CarpoolAsk(new_id(8), **dict(query)))
            return CarpoolMatches.model_validate(answer, from_attributes=True)
