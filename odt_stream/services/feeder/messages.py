"""What a feeder says to taxis and parties. It goes by mobile data, whatever the radio's range."""

from dataclasses import dataclass
from typing import Literal

from odt_stream.model.request import Direction, Request
from odt_stream.model.vehicle import Visit
from odt_stream.protocol.message import Checks, Message, message

Mode = Literal["taxi", "transit", "unreachable"]


@message
class RollCall(Message):
    """Asks every vehicle when it is free."""

    channel = "feeder"
    address_field = "source"
    kind = "roll-call"
    recorded = False

    source: str
    number: int


@dataclass(frozen=True, slots=True)
class Gap:
    """An interval with nobody on board. It has no next node if it may end anywhere."""

    node: str
    from_ms: int
    next_node: str | None = None
    next_ms: int | None = None


@message
class Free(Message):
    """A vehicle's answer to the roll call of this number."""

    channel = "vehicle"
    address_field = "vehicle"
    kind = "free"
    recorded = False

    vehicle: str
    number: int
    gaps: tuple[Gap, ...]

    def validate(self, checks: Checks) -> None:
        checks.nodes(n for gap in self.gaps for n in (gap.node, gap.next_node) if n is not None)


@message
class Charter(Message):
    """Asks a vehicle to make these visits in a row, in place of the rides in `drops`."""

    channel = "driver"
    address_field = "vehicle"
    kind = "charter"

    vehicle: str
    number: int
    requests: tuple[Request, ...]
    visits: tuple[Visit, ...]
    drops: tuple[str, ...]

    def validate(self, checks: Checks) -> None:
        checks.number(self.number)
        checks.trip(self.requests, self.visits)


@message
class Chartered(Message):
    """Whether the vehicle has taken all the rides of a charter. If not, it has changed nothing."""

    channel = "vehicle"
    address_field = "vehicle"
    kind = "chartered"
    recorded = False

    vehicle: str
    number: int
    taken: bool


@dataclass(frozen=True, slots=True)
class Train:
    """A party's ride between its station and the hub, with the times as they were last known."""

    trip_id: str
    station: str
    station_ms: int
    hub_stop: str
    hub_ms: int


@message
class Routed(Message):
    """How a party is to travel. It replaces any with a lower number."""

    channel = "party"
    address_field = "party"
    kind = "routed"

    party: str
    number: int
    direction: Direction
    people: int
    mode: Mode
    train: Train | None
    late_ms: int
    """How long after the wanted time that train is at the hub."""
    first_mile_ms: int | None
    baseline_first_mile_ms: int | None
    request: str | None = None
    vehicle: str | None = None
    door_ms: int | None = None
