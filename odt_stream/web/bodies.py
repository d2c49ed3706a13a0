"""The JSON bodies of the HTTP API."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from odt_stream.model.lifecycle import Stage
from odt_stream.model.traffic import MAX_EDGE_MS
from odt_stream.protocol.booking import Place

_PLACE = "A node's id, or LAT,LON."


class _Input(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Order(_Input):
    origin: Place = Field(description=_PLACE)
    destination: Place = Field(description=_PLACE)
    seats: int = 1
    wheelchairs: int = 0
    earliest_pickup_s: float | None = Field(None, description="For a ride that is booked ahead.")
    latest_dropoff_s: float | None = Field(None, description="In place of the run's maximum delay.")


class Ride(BaseModel):
    id: str
    number: int = Field(description="Rises with each change.")
    status: Stage
    reason: str = Field(description="Why it ended, unless it was served.")
    vehicle: str | None
    pickup_s: float | None = Field(description="An estimate until the rider boards.")
    dropoff_s: float | None = Field(description="An estimate until the ride is served.")


class DelayReport(_Input):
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


class Health(BaseModel):
    status: Literal["ok"]
    time_s: float = Field(description="The run's clock when the vehicles last reported.")
    vehicles: int
    topics: str = Field(description="What the run's MQTT topics start with.")


class Problem(BaseModel):
    detail: str
