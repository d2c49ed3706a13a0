"""What passes between a source and any client that books a ride.

People write these by hand, so times are seconds after the run's first midnight or dates, and a
field with an unknown name is refused instead of being passed over.
"""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from pydantic import Field

from odt_stream.model.lifecycle import TRANSITIONS, Stage
from odt_stream.protocol.message import Message, message

MAX_ID_LENGTH = 100
ID_TAKEN = "a different booking already has this id"

BookingId = Annotated[str, Field(min_length=1, max_length=MAX_ID_LENGTH)]
Place = Annotated[str, Field(max_length=200, coerce_numbers_to_str=True)]
Moment = Annotated[str, Field(max_length=64)]
"""A date and time in ISO 8601. With no offset, it is local time."""


@message
class AboutBooking(Message):
    channel = "booking"
    address_field = "id"

    id: BookingId
    """Chosen by the client. It becomes the request's id, and is the key that makes retries safe."""


@message
class FromClient(AboutBooking):
    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}
    public = raw = True

    @classmethod
    def refusal(cls, address: str, reason: str) -> Message | None:
        return Refusal(address, reason) if 0 < len(address) <= MAX_ID_LENGTH else None


@message
class Book(FromClient):
    """Asks for a ride. Sent again, it books nothing and is answered with how the ride stands."""

    kind = "book"
    recorded = False

    origin: Place
    destination: Place
    seats: int = 1
    wheelchairs: int = 0
    earliest_pickup_s: float | None = None
    latest_dropoff_s: float | None = None
    earliest_pickup: Moment | None = None
    arrive_by: Moment | None = None
    dwell_s: float | None = None
    door_to_door: bool = False


@message
class Unbook(FromClient):
    """Cancels a ride that has not begun."""

    kind = "unbook"
    recorded = False


@message
class Enquiry(FromClient):
    """Asks for the source's record of a booking. It changes nothing."""

    kind = "enquiry"
    recorded = False

    token: Annotated[str, Field(max_length=64)]
    """The answer repeats it."""


@dataclass(frozen=True, slots=True)
class RiderStop:
    """Where to get in or out, and the walk between there and the door."""

    node: str
    name: str | None
    lat: float | None
    lon: float | None
    walk_m: int
    walk_s: float


@message
class Progress(AboutBooking):
    """How a ride stands. Its times are estimates until they have passed."""

    kind = "progress"

    number: int
    """It replaces any progress with a lower number."""
    status: Stage
    reason: str = ""
    vehicle: str | None = None
    pickup_s: float | None = None
    dropoff_s: float | None = None
    pickup_time: str | None = None
    """This and the next are the same times in ISO 8601, if the run has dates."""
    dropoff_time: str | None = None
    pickup_stop: RiderStop | None = None
    """This and the next are for a rider who may have to walk. Once given, they never change."""
    dropoff_stop: RiderStop | None = None

    @property
    def ended(self) -> bool:
        return self.status not in TRANSITIONS


@message
class Refusal(AboutBooking):
    """A client's message changed nothing. Any ride with this id stands as it did."""

    kind = "refusal"

    reason: str


@message
class BookingRecord(AboutBooking):
    """The answer to an enquiry. It has no order and no progress if no booking has this id."""

    kind = "record"
    recorded = False

    token: str
    order: Book | None = None
    progress: Progress | None = None


@message
class Done(Message):
    """One of the run's own services will book nothing more. It says so until the run closes."""

    channel = "service"
    address_field = "service"
    kind = "done"

    service: str
