"""What the processes of a deployed run say to each other. No agent hears it."""

from datetime import datetime
from typing import Annotated

from pydantic import Field

from odt_stream.protocol.membership import FleetChange, Joined, Left
from odt_stream.protocol.message import Message, message

MAX_SPEED = 10_000

_Token = Annotated[str, Field(max_length=64)]


@message
class FromNode(Message):
    channel = "node"
    address_field = "party"
    recorded = False

    party: str


@message
class Hello(FromNode):
    """A node has connected, or is still waiting for the clock. A source answers with that."""

    kind = "hello"

    has_vehicles: bool


@message
class Ping(FromNode):
    """The map asks every node that has no vehicles whether it is there."""

    kind = "ping"


@message
class Alive(FromNode):
    """The answer to a ping. A node does no work until it has the run's clock."""

    kind = "alive"

    has_clock: bool


@message
class Instance(FromNode):
    """Which process has this name. It is retained, so that two with one name find each other."""

    kind = "instance"

    started_unix_ms: int
    token: _Token


@message
class Clock(FromNode):
    """The run's time was `start_ms` at `origin_unix_ms`, and goes at `speed` times real time.

    It is set once, so the origin also tells one run from another of the same name. Whichever
    source says it, the party is `demand`.
    """

    kind = "clock"

    origin_unix_ms: int
    start_ms: int
    speed: Annotated[float, Field(gt=0, le=MAX_SPEED)]
    midnight: datetime | None
    """The date of time 0, if the run has dates."""
    terms: _Token
    """A digest of the streets and the settings on which all nodes must agree."""
    timezone: _Token | None = None
    """The name of the zone of `midnight`, which itself is sent with only an offset."""

    def at(self, unix_s: float) -> int:
        return self.start_ms + int((unix_s * 1000 - self.origin_unix_ms) * self.speed // 1)

    def unix_s(self, at_ms: int) -> float:
        return (self.origin_unix_ms + (at_ms - self.start_ms) / self.speed) / 1000


@message
class ClockOffer(FromNode):
    """Where there are several sources, one with no clock takes the first that is offered.

    The party is always `demand`, so that the broker hands all offers to everyone in one order.
    """

    kind = "clock-offer"

    clock: Clock


@message
class FleetNotice(FromNode):
    """When a host's vehicles last joined and left. It is retained, and repeated.

    A node outside the back office may name only the vehicle that it is.
    """

    kind = "fleet"

    origin_unix_ms: int
    joined: list[Joined]
    left: list[Left]

    @property
    def changes(self) -> list[FleetChange]:
        return [*self.joined, *self.left]


@message
class AboutJournal(Message):
    channel = "journal"
    address_field = "party"
    recorded = False

    party: str
    stream: _Token
    """Names the state file that numbered the entries."""


@message
class Entries(AboutJournal):
    """Lines for the journal, numbered on from `first`. They are repeated until acknowledged."""

    kind = "entries"
    raw = True

    origin_unix_ms: int
    first: Annotated[int, Field(ge=1)]
    lines: list[str]


@message
class Receipt(AboutJournal):
    """The recorder has every entry up to `last` on its disk."""

    kind = "receipt"

    last: int
