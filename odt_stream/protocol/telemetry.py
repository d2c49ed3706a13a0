"""What passes between an edge node and the devices in its vehicle.

People write these by hand, so they carry no time of their own: each counts from when it arrives.
"""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from odt_stream.protocol.message import Message, message

_Metres = Annotated[float, Field(ge=-1e9, le=1e9)]


@message
class Telemetry(Message):
    channel = "telemetry"
    address_field = "vehicle"
    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    vehicle: str


@message
class Fix(Telemetry):
    """A position: `lat` and `lon`, or `x` and `y` on a network that has only those."""

    kind = "fix"
    recorded = False

    lat: Annotated[float, Field(ge=-90, le=90)] | None = None
    lon: Annotated[float, Field(ge=-180, le=180)] | None = None
    x: _Metres | None = None
    y: _Metres | None = None
    charge: Annotated[float, Field(ge=0, le=1)] | None = None
    """The share of the battery that is left. It may come without a position."""


@message
class Door(Telemetry):
    """What the driver says happened at a stop. Saying it again changes nothing."""

    kind = "door"
    recorded = False

    request: str
    event: Literal["boarded", "alighted", "no-show"]


@message
class Ready(Telemetry):
    """The driver is there, and can take rides. It ends a pause, as any door event does."""

    kind = "ready"
    recorded = False


@dataclass(frozen=True, slots=True)
class NextStop:
    action: Literal["pickup", "dropoff", "move", "break", "charge"]
    request: str | None
    node: str
    at_s: float
    """In seconds after the run's first midnight."""
    x: float
    y: float
    lat: float | None
    lon: float | None
    until_s: float | None = None
    """When a break or a charge ends."""
    charger: str | None = None
    plug: int | None = None


@message
class NextStops(Message):
    """For the driver's display. It is sent on each change, and repeated with each heartbeat."""

    channel = "display"
    address_field = "vehicle"
    kind = "stops"
    recorded = False

    vehicle: str
    number: int
    """It replaces any list with a lower number."""
    stops: list[NextStop]
    paused: bool = False
    """Whether the vehicle takes no rides, because it has stalled or its cab is silent."""
