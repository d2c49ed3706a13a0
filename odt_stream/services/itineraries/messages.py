"""What passes between travellers and the service that keeps their itineraries valid.

As in a booking, times are seconds after the run's first midnight.
"""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from odt_stream.protocol.booking import Place
from odt_stream.protocol.message import Message, message
from odt_stream.services.planner.messages import Names, Walk

MAX_TRAVELLER_ID = 80
SERVICE = "travellers"
PREFIX = f"@{SERVICE}/"
QUIT = "The traveller quit."

Count = Annotated[int, Field(ge=0, le=1_000_000)]
Standing = Literal[
    "planned", "waiting", "arrived", "impossible", "stranded", "cancelled", "invalid"
]


def traveller_of(booking: str) -> str:
    """The id of the traveller for whom a ride was booked, or nothing."""
    return booking.removeprefix(PREFIX).rpartition("/")[0] if booking.startswith(PREFIX) else ""


@message
class AboutTraveller(Message):
    channel = "traveller"
    address_field = "id"

    id: Annotated[str, Field(min_length=1, max_length=MAX_TRAVELLER_ID)]
    """Chosen by the client."""


@message
class FromTraveller(AboutTraveller):
    __pydantic_config__: ClassVar[Any] = {"extra": "forbid", "allow_inf_nan": False}
    public = raw = True

    @classmethod
    def refusal(cls, address: str, reason: str) -> Message | None:
        return Unheeded(address, reason) if 0 < len(address) <= MAX_TRAVELLER_ID else None


@message
class Travel(FromTraveller):
    """Asks for an itinerary. Sent again, it is answered with how the itinerary stands."""

    kind = "travel"
    recorded = False

    origin: Place
    destination: Place
    latest_arrival_s: float
    earliest_departure_s: float | None = None
    weights: Place = "balanced"
    modes: Names | None = None
    max_walk_m: Walk | None = None
    walk_speed_mps: float | None = None
    min_transfer_s: float | None = None
    wheelchair: bool = False
    avoid_routes: Names = ()
    passes: Names = ()
    car: Place | None = None
    """Where it stands: a place, or `origin`."""
    bike: Place | None = None
    destination_parking: float | None = None
    max_legs: int = 5


@message
class Quit(FromTraveller):
    """Ends the guidance, and gives up all places and rides that have not begun."""

    kind = "quit"
    recorded = False


@message
class Unheeded(AboutTraveller):
    """A client's message changed nothing."""

    kind = "unheeded"

    reason: str


@message
class Asked(AboutTraveller):
    """For the record: an itinerary request has come in."""

    kind = "asked"
    raw = True

    at_ms: int
    travel: Travel


@dataclass(frozen=True, slots=True)
class Point:
    id: str
    name: str
    lat: float
    lon: float


@dataclass(frozen=True, slots=True)
class ItineraryLeg:
    mode: str
    start: Point
    end: Point
    departure_s: float
    arrival_s: float
    distance_m: int
    cost: float
    via: tuple[tuple[float, float], ...] = ()
    """The latitude and longitude of each call between its ends."""
    route: str | None = None
    trip_id: str | None = None
    service_date: date | None = None
    from_position: int | None = None
    to_position: int | None = None
    booking: str | None = None


@message
class Itinerary(AboutTraveller):
    """All legs, of which the first `travelled` are over. Later times are forecasts."""

    kind = "itinerary"

    number: int
    """It replaces any with a lower number."""
    status: Standing
    legs: tuple[ItineraryLeg, ...] = ()
    travelled: int = 0
    arrival_s: float | None = None
    late_s: float = 0
    plans: int = 0
    """How many different plans the traveller has had."""
    change: str = ""
    """What differs from the last."""
    reason: str = ""
    cause: str = ""
    """Of a new plan, in one word."""

    @property
    def ended(self) -> bool:
        return self.status not in ("planned", "waiting")


@message
class Stock(Message):
    """Any client's word on what a sharing station has now. No `docks` means any number."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid", "coerce_numbers_to_str": True}
    channel = "station"
    address_field = "station"
    kind = "stock"
    public = True
    recorded = False

    station: Place
    vehicles: Count
    docks: Count | None = None


@message
class FromTravelService(Message):
    channel = "service"
    address_field = "service"

    service: str


@message
class Offered(FromTravelService):
    """For the record: the tariff, stations, car parks and capacities that the run began with."""

    kind = "offered"

    terms: dict[str, Any]


@message
class Restocked(FromTravelService):
    """For the record: a report of stock was taken."""

    kind = "restocked"

    at_ms: int
    stock: Stock


@message
class Replanned(FromTravelService):
    """For the record: one round of planning."""

    kind = "replanned"

    travellers: int
    changed: int
    iterations: int
    """Steps of the prices. With none, nobody had to give way."""
    gap: float
