"""How a deployed map compares the requests that it shows with their source's record."""

from dataclasses import dataclass

from odt_stream.model.request import Booking
from odt_stream.protocol.demand import StopsChosen
from odt_stream.protocol.message import Message, message


@message
class AboutRequestList(Message):
    channel = "source"
    address_field = "source"
    recorded = False

    source: str
    token: str
    """Chosen by the map, and repeated in the answer."""


@message
class ListRequests(AboutRequestList):
    """Asks a source for its open requests. `shown` are those that the map takes for open."""

    kind = "list-requests"

    shown: list[str]


@dataclass(frozen=True, slots=True)
class OpenRequest:
    booking: Booking
    vehicle: str | None
    is_aboard: bool
    stops: StopsChosen | None = None


@message
class RequestList(AboutRequestList):
    """A source's open requests, and those of the shown ones that have ended."""

    kind = "request-list"

    open: list[OpenRequest]
    ended: list[str]
