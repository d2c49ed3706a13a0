"""What passes between a vehicle, its driver and the rider at the kerb. None of it needs radio."""

from typing import Literal

from odt_stream.model.slots import Slot
from odt_stream.model.vehicle import Stop
from odt_stream.protocol.message import Message, message


@message
class ToDriver(Message):
    channel = "driver"
    address_field = "vehicle"

    vehicle: str


@message
class Plan(ToDriver):
    """All that the driver has still to do. It replaces any plan with a lower number."""

    kind = "plan"
    recorded = False

    number: int
    stops: tuple[Stop, ...]
    slots: tuple[Slot, ...] = ()
    """The plugs that its charges may use."""


@message
class RiderAnswer(ToDriver):
    """Whether the rider is there and gets in. Only one vehicle is ever told so."""

    kind = "rider"
    recorded = False

    request: str
    boards: bool


@message
class Recall(ToDriver):
    """Asks the driver to repeat the reports on some requests, which may have gone unheard."""

    kind = "recall"
    recorded = False

    requests: list[str]
    by_vehicle: bool = False
    """If the vehicle itself asks, the driver also says where it is."""


@message
class Reconciliation(ToDriver):
    """A source's answer to a heartbeat, where it has something to say to this vehicle."""

    kind = "reconcile"
    recorded = False

    source: str
    received: list[tuple[str, str]]
    """The request and kind of each report that need not be repeated."""
    called_off: dict[str, int]
    """The rides not to pick up, each unless the vehicle holds a higher version than this."""


@message
class FromDriver(Message):
    channel = "vehicle"
    address_field = "vehicle"

    vehicle: str


@message
class Instrumented(FromDriver):
    """The vehicle is real, so its reports need not fit the modelled streets."""

    kind = "instrumented"


@message
class CabStatus(FromDriver):
    """A real vehicle is `stalled` if it stands when it should drive, and `silent` if a pickup is
    overdue with no word from its cab. It then takes no rides until it is `working` again.
    """

    kind = "cab"

    status: Literal["working", "stalled", "silent"]
    since_ms: int


@message
class Whereabouts(FromDriver):
    """The next node at which the vehicle can divert, and when. It replaces all dead reckoning."""

    kind = "whereabouts"

    node: str
    at_ms: int


@message
class AtStop(FromDriver):
    request: str
    node: str
    at_ms: int


@message
class Arrived(AtStop):
    """The vehicle is at a pickup, and looks for its rider."""

    kind = "arrived"
    recorded = False


@message
class Boarded(AtStop):
    kind = "boarded"


@message
class NoShow(AtStop):
    """Nobody got in."""

    kind = "no-show"


@message
class Alighted(AtStop):
    kind = "alighted"


@message
class Passed(AtStop):
    """The vehicle has been to the drop-off of a rider who never got in."""

    kind = "passed"


@message
class Drove(FromDriver):
    """A drive from one standstill to the next, with the time at each node."""

    kind = "drove"

    nodes: list[str]
    times_ms: list[int]
    length_cm: int
    riders: int
    """How many parties were on board."""


@message
class Charged(FromDriver):
    """A simulated vehicle's time at a plug, and the energy that it takes. It is said on arrival."""

    kind = "charged"

    charger: str
    plug: int
    from_ms: int
    until_ms: int
    kwh: float


@message
class BatteryLevel(FromDriver):
    """The share of the battery that is left at a time. It replaces dead reckoning's."""

    kind = "battery"

    charge: float
    at_ms: int
