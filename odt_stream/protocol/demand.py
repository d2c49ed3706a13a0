"""What a source says about its requests, for the record. Vehicles do not hear it."""

from collections.abc import Iterable

from odt_stream.model.request import BadRow, Booking, MeetingPoint, Status
from odt_stream.protocol.message import Message, message

STOPPED = "the run was stopped"
ASSIGNED = "@feeder/"
"""How the id begins of a ride that was assigned to its vehicle, and not auctioned."""


def assigned_id(booking: str, attempt: int) -> str:
    """Each assignment is a new request, so a vehicle with an old plan finds nobody waiting."""
    return f"{ASSIGNED}{booking}/{attempt}"


def booking_id(request: str) -> str:
    """The id under which a request was booked, which is its own unless it was assigned."""
    return request[len(ASSIGNED) :].rpartition("/")[0] if request.startswith(ASSIGNED) else request


@message
class FromSource(Message):
    channel = "source"
    address_field = "source"

    source: str


@message
class Booked(FromSource):
    """A booking has come in. The direct ride's time and length are None if there is no way."""

    kind = "booked"

    booking: Booking
    direct_ms: int | None
    direct_cm: int | None


@message
class Rebooked(FromSource):
    """A feeder's party goes on as another request. The one that it replaces has no last word."""

    kind = "rebooked"

    replaces: str
    booking: Booking
    direct_ms: int | None
    direct_cm: int | None


@message
class StopsChosen(FromSource):
    """A rider is told where to get in and out. It may be repeated, but never changes."""

    kind = "stops-chosen"

    request: str
    told_ms: int
    there_ms: int
    """When the rider can be at the pickup's stop."""
    pickup: MeetingPoint
    dropoff: MeetingPoint

    @property
    def nodes(self) -> tuple[str, str]:
        return self.pickup.node, self.dropoff.node


@message
class Invalid(FromSource):
    kind = "invalid"
    raw = True

    row: BadRow


@message
class Ended(FromSource):
    """The last word on a request, unless it is reopened."""

    kind = "ended"

    request: str
    status: Status
    reason: str = ""
    cut_short: bool = False
    """Whether it ended with its outcome unknown: the run was stopped, or its vehicle was lost."""
    vehicle: str | None = None
    """The one that the rider got into."""


@message
class Reopened(FromSource):
    """A request had ended unserved, but its rider turns out to have boarded. It will end again."""

    kind = "reopened"

    request: str


@message
class ReportRefused(FromSource):
    """A vehicle has reported a stop for a ride that it is not known to have held."""

    kind = "report-refused"

    vehicle: str
    request: str
    report: str


@message
class Closed(FromSource):
    """All its requests have ended and no more will come."""

    kind = "closed"


class OpenSources:
    """Those that have yet to close. When there are none, the run is over and vehicles go home."""

    def __init__(self, names: Iterable[str]) -> None:
        self._open = set(names)

    def __bool__(self) -> bool:
        return bool(self._open)

    def hear(self, closed: Closed) -> None:
        self._open.discard(closed.source)
