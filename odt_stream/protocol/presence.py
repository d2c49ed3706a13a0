"""Signs of life, by mobile data. They are sent only in runs in which things can fail."""

from dataclasses import dataclass

from odt_stream.protocol.driving import Alighted, AtStop, Boarded, CabStatus, NoShow
from odt_stream.protocol.message import Message, message

HEARTBEAT_MS = 10_000


@message
class Presence(Message):
    channel = "presence"
    address_field = "party"

    party: str


@dataclass(frozen=True, slots=True)
class Holding:
    """A ride in a vehicle's schedule. It has no pickup time once that has been reported."""

    vehicle: str
    request: str
    version: int
    pickup_ms: int | None
    dropoff_ms: int
    stops: tuple[str, str] | None = None


@message
class Heartbeat(Presence):
    """A host is running, and these are the requests in its vehicles' schedules.

    It repeats each report from a stop until the request's source has acknowledged it.
    """

    kind = "heartbeat"
    recorded = False

    requests: list[str]
    rides: tuple[Holding, ...] = ()
    boarded: tuple[Boarded, ...] = ()
    no_shows: tuple[NoShow, ...] = ()
    alighted: tuple[Alighted, ...] = ()
    paused: tuple[CabStatus, ...] = ()
    """Of each vehicle that is stalled or silent."""

    @property
    def reports(self) -> tuple[AtStop, ...]:
        return *self.boarded, *self.no_shows, *self.alighted


@message
class Gone(Presence):
    """The last will of a host, which the broker publishes when its connection breaks."""

    kind = "gone"
