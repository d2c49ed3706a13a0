"""Carpool asks that a planner answers, and what a run says of the trips in its tables."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal

from pydantic import Field

from odt_stream.protocol.booking import BookingId, Place
from odt_stream.protocol.message import Message, message
from odt_stream.services.planner.messages import AboutJourney, Moment, Question

SERVICE = "carpools"
PERIOD_MS = 600_000
NOTICE_MS = 2 * PERIOD_MS
"""Each trip is put up for two matchings, so that those who leave close together meet in one."""

Side = Literal["offer", "request"]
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


@message
class CarpoolAsk(Question):
    """Offers and requests to match with each other. The planner does not keep them."""

    kind = "carpool"

    offers: Annotated[tuple[CarpoolOffer, ...], Field(min_length=1, max_length=50)]
    requests: Annotated[tuple[CarpoolRequest, ...], Field(min_length=1, max_length=50)]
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
class AboutCarpool(Message):
    channel = "carpool"
    address_field = "id"

    id: str


@message
class Posted(AboutCarpool):
    """An offer or a request, whose departure is `leaves_ms`. The two have ids of their own."""

    kind = "posted"

    leaves_ms: int
    offer: CarpoolOffer | None = None
    request: CarpoolRequest | None = None

    @property
    def side(self) -> Side:
        return "offer" if self.offer else "request"


@message
class Paired(AboutCarpool):
    """The offer `id` takes a rider. The saving is against both travelling alone, if both can."""

    kind = "paired"

    request: str
    pickup: str
    pickup_ms: int
    dropoff: str
    dropoff_ms: int
    detour_ms: int
    saving_ms: int | None


@message
class Unpaired(AboutCarpool):
    kind = "unpaired"

    side: Side
    reason: str
