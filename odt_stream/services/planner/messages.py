"""What passes between a planner and any client. Each ask stands alone, so it is safe to repeat."""

from typing import Annotated, Any, ClassVar

from pydantic import Field

from odt_stream.protocol.booking import MAX_ID_LENGTH, BookingId, Place
from odt_stream.protocol.message import Message, message

Moment = Annotated[str, Field(max_length=50, coerce_numbers_to_str=True)]
Names = Annotated[tuple[Place, ...], Field(max_length=50)]
# These are tighter than the command's limits, since all clients share one planner.
Walk = Annotated[float, Field(ge=0, le=5000)]
Slack = Annotated[float, Field(ge=0, le=7200)]
Limit = Annotated[int, Field(ge=3, le=100)]


@message
class AboutJourney(Message):
    """Where people go is never journalled."""

    channel = "journey"
    address_field = "id"
    recorded = False

    id: BookingId
    """Chosen by the client, who listens for the answer under it."""


@message
class Question(AboutJourney):
    """It gets one answer, or is declined."""

    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    @classmethod
    def refusal(cls, address: str, reason: str) -> Message | None:
        return Declined(address, reason) if 0 < len(address) <= MAX_ID_LENGTH else None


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
    recorded = False

    planner: str
