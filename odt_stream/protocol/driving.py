"""What passes between a vehicle, its driver and the rider at the kerb. None of it needs radio."""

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
class FromDriver(Message):
    channel = "vehicle"
    address_field = "vehicle"

    vehicle: str


@message
class Instrumented(FromDriver):
    """The vehicle is real, so its reports need not fit the modelled streets."""

    kind = "instrumented"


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
