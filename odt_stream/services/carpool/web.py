"""Carpools over HTTP, which any planner on the broker matches."""

import secrets
from typing import Any

from fastapi import FastAPI, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from odt_stream.services.carpool.messages import CarpoolAsk, CarpoolOffers, CarpoolRequests
from odt_stream.services.planner.messages import Declined
from odt_stream.services.planner.web import PROBLEMS, Planners, planner_routes

_TRIP = "Each has an `id`, an `origin`, a `destination`, and optionally `at`"


class CarpoolQuery(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    offers: CarpoolOffers = Field(description=f"Drivers. {_TRIP} and `max_detour_s`.")
    requests: CarpoolRequests = Field(
        description=f"Riders. {_TRIP}, `pickup_area`, `dropoff_area`, `before` and `after`."
    )
    walk_speed_mps: float = 1.4
    min_transfer_s: float = 60
    paths: bool = Field(False, description="Give each leg's latitudes and longitudes.")


class CarpoolMatches(BaseModel):
    matches: list[dict[str, Any]] = Field(description="As odt carpool prints them.")
    unmatched_offers: dict[str, str] = Field(description="The reason for each, by its id.")
    unmatched_requests: dict[str, str]
    notices: list[str] = Field(description="What is wrong with the live feeds.")


def add_routes(app: FastAPI, planners: Planners) -> None:
    routes = planner_routes()

    @routes.post("/carpools", responses=PROBLEMS)
    async def match_carpools(query: CarpoolQuery) -> CarpoolMatches:
        """Who should ride with whom, and where they meet and part. Nothing is booked or kept."""
        answer = await planners.ask(CarpoolAsk(f"web-{secrets.token_hex(8)}", **dict(query)))
        if isinstance(answer, Declined):
            raise HTTPException(503 if answer.busy else 422, answer.reason)
        return CarpoolMatches.model_validate(answer, from_attributes=True)

    app.include_router(routes)
