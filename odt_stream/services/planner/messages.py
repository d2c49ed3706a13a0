"""What passes between a planner and any client. Each ask stands alone, so it is safe to repeat."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pydantic import Field

from odt_stream.protocol.booking import BookingId, Place
from odt_stream.protocol.message import Message, message

Moment = Annotated[str, Field(max_length=50, coerce_numbers_to_str=True)]
Names = Annotated[tuple[Place, ...], Field(max_length=50)]
# These are tighter than the command's limits, since all clients share one planner.
Walk = Annotated[float, Field(ge=0, le=5000)]
Slack = Annotated[float, Field(ge=0, le=7200)]
Limit = Annotated[int, Field(ge=3, le=100)]


@message
class AboutJourney(Message):
    channel = "journey"
    address_field = "id"

    id: BookingId
    """Chosen by the client, who listens for the answer under it."""


@message
class Question(AboutJourney):
    """It gets one answer, or is declined."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}


@message
class Ask(Question):
    """A term that is left out has the same default as in `odt plan`."""

    kind = "ask"

    origin: Place
    destination: Place
    at: Moment | None = None
    arrive_by: bool = False
    modes: Names | None = None
    max_walk_m: Walk | None = None
    walk_speed_mps: float | None = None
    min_transfer_s: float | None = None
    wheelchair: bool = False
    avoid_routes: Names = ()
    slack_s: Slack | None = None
    max_legs: int | None = None
    fastest: bool = False
    limit: Limit = 10
    paths: bool = False


@message
class Journeys(AboutJourney):
    """What `odt plan --json` prints, cut down to the ask's limit."""

    kind = "journeys"

    journeys: list[dict[str, Any]]
    reason: str | None
    notices: list[str]
    found: int
    """The size of the whole Pareto set."""


Corner = tuple[Annotated[float, Field(ge=-90, le=90)], Annotated[float, Field(ge=-180, le=180)]]
Pattern = Annotated[str, Field(max_length=100)]


@dataclass(frozen=True)
class CarpoolArea:
    """Minutes around a place, which is the rider's own end if left out, or else a polygon."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    minutes: float | None = None
    around: Place | None = None
    polygon: Annotated[tuple[Corner, ...], Field(min_length=3, max_length=500)] | None = None


@dataclass(frozen=True)
class CarpoolTrip:
    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    id: BookingId
    origin: Place
    destination: Place
    at: Moment | None = None


@dataclass(frozen=True)
class CarpoolOffer(CarpoolTrip):
    """A driver's trip."""

    max_detour_s: float | None = None


@dataclass(frozen=True)
class CarpoolRequest(CarpoolTrip):
    """A rider's trip."""

    pickup_area: CarpoolArea | None = None
    dropoff_area: CarpoolArea | None = None
    before: Pattern = "transit*"
    after: Pattern = "transit*"


CarpoolOffers = Annotated[tuple[CarpoolOffer, ...], Field(min_length=1, max_length=50)]
CarpoolRequests = Annotated[tuple[CarpoolRequest, ...], Field(min_length=1, max_length=50)]


@message
class CarpoolAsk(Question):
    """Offers and requests to match with each other. The planner does not keep them."""

    kind = "carpool"

    offers: CarpoolOffers
    requests: CarpoolRequests
    walk_speed_mps: float = 1.4
    min_transfer_s: float = 60
    paths: bool = False


@message
class Matches(AboutJourney):
    """What `odt carpool --offers --requests --json` prints."""

    kind = "matches"

    matches: list[dict[str, Any]]
    unmatched_offers: dict[str, str]
    unmatched_requests: dict[str, str]
    notices: list[str]


@message
class Declined(AboutJourney):
    kind = "declined"

    reason: str
    busy: bool = False
    """Whether the same ask may succeed later."""


@message
class Planning(Message):
    """A planner's heartbeat."""

    channel = "planner"
    address_field = "planner"
    kind = "planning"

    planner: str


JOURNEY_KINDS: dict[str, type[Message]] = {
    kind.kind: kind for kind in (Ask, Journeys, CarpoolAsk, Matches, Declined, Planning)
}
"""They are kept apart from a run's own kinds, so that where people go is never journalled."""
