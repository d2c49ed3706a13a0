"""The JSON bodies of the HTTP API."""

import dataclasses
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from odt_stream.model.lifecycle import Stage
from odt_stream.model.traffic import MAX_EDGE_MS
from odt_stream.protocol.booking import Book, Place, RiderStop

_PLACE = "A node's id, or LAT,LON."
_STRICT = ConfigDict(extra="forbid", allow_inf_nan=False)


def body_of(kind: Any, title: str, /, **descriptions: str) -> Any:
    """The model of a body that has the fields of a kind of message, apart from its id."""
    fields: dict[str, Any] = {}
    for each in dataclasses.fields(kind):
        default = ... if each.default is dataclasses.MISSING else each.default
        fields[each.name] = each.type, Field(default, description=descriptions.get(each.name))
    del fields["id"]
    return create_model(title, __config__=_STRICT, **fields)


Order: Any = body_of(
    Book,
    "Order",
    origin=_PLACE,
    destination=_PLACE,
    earliest_pickup="For a ride that is booked ahead: ISO 8601, such as 2026-03-16T09:00.",
    earliest_pickup_s="The same in seconds.",
    arrive_by="Be there by then, and not needlessly early: ISO 8601.",
    dwell_s="The time that the party takes to get in, and again to get out.",
    door_to_door="The party cannot walk to a stop.",
    latest_dropoff_s="In place of the run's maximum delay.",
)


class Ride(BaseModel):
    id: str
    number: int = Field(description="Rises with each change.")
    status: Stage
    reason: str = Field(description="Why it ended, unless it was served.")
    vehicle: str | None
    pickup_s: float | None = Field(description="An estimate until the rider boards.")
    dropoff_s: float | None = Field(description="An estimate until the ride is served.")
    pickup_time: str | None = Field(None, description="In ISO 8601, if the run has dates.")
    dropoff_time: str | None = Field(None, description="In ISO 8601, if the run has dates.")
    pickup_stop: RiderStop | None = Field(None, description="Where to walk to. It never changes.")
    dropoff_stop: RiderStop | None = Field(None, description="Where to walk on from.")


class DelayReport(BaseModel):
    model_config = _STRICT

    from_node: Place
    to_node: Place
    travel_time_s: float | None = Field(
        None, gt=0, le=MAX_EDGE_MS / 1000, description="The whole edge's time."
    )
    closed: bool = False

    @model_validator(mode="after")
    def _one_state(self) -> Self:
        if self.closed and self.travel_time_s is not None:
            raise ValueError("give travel_time_s or closed, but not both")
        return self


class Missing(BaseModel):
    kind: Literal["broker", "node", "vehicle"]
    name: str
    problem: str


class Health(BaseModel):
    status: Literal["ok", "degraded", "down"] = Field(
        description="`degraded` if something is missing, and `down` if no ride can be booked."
    )
    time_s: float = Field(description="The run's clock when the vehicles last reported.")
    vehicles: int
    topics: str = Field(description="What the run's MQTT topics start with.")
    missing: list[Missing] = Field(description="What the run needs and does not have.")
    detail: str = Field(description="Why it is down, or else empty.")


class Problem(BaseModel):
    detail: str


def problems(causes: dict[int, str]) -> dict[int | str, dict[str, Any]]:
    """A route's error responses, for the OpenAPI document."""
    return {status: {"model": Problem, "description": cause} for status, cause in causes.items()}
