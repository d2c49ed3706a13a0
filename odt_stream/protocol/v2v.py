"""What is said by radio, and so is heard only within one connected set."""

from typing import ClassVar

from odt_stream.model.request import Request, Ride
from odt_stream.model.vehicle import Schedule
from odt_stream.protocol.message import Message, message

EVERYONE = 0
"""The one connected set of a run with unlimited range."""
NO_SET = -1


@message
class Broadcast(Message):
    channel = "v2v"
    address_field = "set"

    set: int
    round_ms: int
    """The start of the round that it belongs to."""

    @property
    def speaker(self) -> str | None:
        return getattr(self, "vehicle", None)


@message
class Announcement(Broadcast):
    """Opens an auction for a request. It is repeated until somebody claims the ride."""

    kind = "announce"

    request: Request
    version: int
    """The version that the winner is to claim."""
    attempt: int
    vehicle: str | None = None
    """The vehicle that is looking for a taker, if it is not the rider who calls."""

    @property
    def is_new(self) -> bool:
        """Whether it is the first that a rider makes."""
        return self.attempt == 1 and self.vehicle is None

    def voids(self, ride: Ride) -> bool:
        """Whether it shows that the rider has been told other stops than this ride's."""
        return self.vehicle is None and self.request.stops not in (None, ride.request.stops)


@message
class Offer(Broadcast):
    """A vehicle's schedule, laid open for others to propose a trade."""

    kind = "offer"

    schedule: Schedule
    span_ms: tuple[int, int] | None = None
    """Only rides that may begin between these times are worth weighing. None is for all."""

    @property
    def speaker(self) -> str:
        return self.schedule.vehicle


@message
class AnyBid(Broadcast):
    """Of the bids for one lot, the lowest cost wins, and then the lowest vehicle id."""

    lot_field: ClassVar[str]

    vehicle: str
    cost: int


@message
class Bid(AnyBid):
    """What a ride would add to the cost of the bidder's schedule."""

    kind = "bid"
    lot_field = "request"

    request: str


@message
class TradeBid(AnyBid):
    """An answer to an offer. Its cost is the change for both vehicles, and so is negative."""

    kind = "trade"
    lot_field = "offerer"

    offerer: str
    takes: tuple[Ride, ...]
    gives: tuple[Ride, ...]


@message
class CoverBid(AnyBid):
    """What it costs an idle vehicle to cover the place that a request came from."""

    kind = "cover"
    lot_field = "request"

    request: str


@message
class RoomBid(AnyBid):
    """What it would cost to take a request that had no bid, in place of a waiting rider."""

    kind = "room"
    lot_field = "request"

    request: str


@message
class RebuildCall(Broadcast):
    """Asks the vehicles that pass near a ride to lay open their schedules around its time.

    A set answers the call that has been due longest, and then that of the lowest vehicle id.
    """

    kind = "call"

    vehicle: str
    due_ms: int
    request: Request


@message
class StretchBid(AnyBid):
    """An answer to a call. Its cost is how far the vehicle passes from the ride. Several win."""

    kind = "stretch"
    lot_field = "caller"
    winners: ClassVar[int] = 8

    caller: str
    schedule: Schedule


@message
class Rebuild(Broadcast):
    """The caller's proposal, in the round of its call: the stretches that would change."""

    kind = "rebuild"

    vehicle: str
    schedules: tuple[Schedule, ...]
    room_for: str | None = None
    """A request that had no place, and would then fit."""


@message
class Consent(Broadcast):
    """A member's answer to a rebuild, which is known by its caller and the round of the call."""

    kind = "consent"

    vehicle: str
    caller: str
    called_ms: int
    agreed: tuple[str, ...]
    """The members that it knows to have consented, itself included. None if it refuses."""
    awaited: tuple[str, ...]
    """The other members, for as long as it waits for them."""


@message
class Claim(Broadcast):
    """Says who holds a ride. The highest version stands, and then the lowest vehicle id."""

    kind = "claim"

    vehicle: str
    request: str
    version: int
    pickup_ms: int
    stops: tuple[str, str] | None = None
    """The nodes of the pickup and the drop-off, if they are meeting points."""

    def beats(self, version: int, vehicle: str) -> bool:
        return self.version > version or (self.version == version and self.vehicle < vehicle)


@message
class Clear(Claim):
    """A claim that also closes the ride to trading, because its pickup is near."""

    kind = "clear"


@message
class Withdrawal(Broadcast):
    """The winner of an auction can no longer take the ride at the cost that it bid."""

    kind = "withdraw"

    vehicle: str
    request: str


@message
class Late(Broadcast):
    """Tells a rider that the promise will be missed, and what to expect instead."""

    kind = "late"

    vehicle: str
    request: str
    pickup_ms: int | None
    """None once the rider is on board."""
    dropoff_ms: int


@message
class Cancellation(Broadcast):
    kind = "cancel"

    request: str


@message
class Allocation(Broadcast):
    """New schedules for a connected set, from the member that solved its MILP."""

    kind = "allocation"

    vehicle: str
    schedules: tuple[Schedule, ...]
    optimal: bool
