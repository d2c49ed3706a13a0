"""What passes between vehicles and chargers. It goes by mobile data, and needs no radio."""

from odt_stream.model.slots import Slot
from odt_stream.protocol.message import Message, message


@message
class PlugRequest(Message):
    """Asks one charger for a slot, and tells all of them which slots the vehicle still wants.

    It replaces any request with a lower number. With no `charger`, it only gives slots back.
    """

    channel = "charging"
    address_field = "vehicle"
    kind = "plug-request"
    recorded = False

    vehicle: str
    number: int
    kept: tuple[Slot, ...]
    charger: str | None = None
    earliest_ms: int = 0
    latest_ms: int = 0
    """The slot must begin between these two."""
    duration_ms: int = 0


@message
class PlugGrant(Message):
    """The answer to the request of this number. It has no slot if no plug was free."""

    channel = "charging"
    address_field = "vehicle"
    kind = "plug-grant"

    vehicle: str
    number: int
    charger: str
    slot: Slot | None


@message
class Plugs(Message):
    """When a charger's plugs are taken. It replaces any with a lower number."""

    channel = "charging"
    address_field = "charger"
    kind = "plugs"
    recorded = False

    charger: str
    number: int
    taken: dict[str, list[Slot]]
    """By vehicle."""
