"""What the radio service hears and says. It stands in for physics, and decides nothing."""

from odt_stream.protocol.message import Message, message


@message
class RadioMessage(Message):
    channel = "radio"
    address_field = "party"

    party: str
    """The name of a vehicle host or of a source."""


@message
class Positions(RadioMessage):
    """Where a host's vehicles are, in metres on the network's plane."""

    kind = "positions"

    at_ms: int
    vehicles: list[str]
    x: list[float]
    y: list[float]


@message
class Sets(RadioMessage):
    """Those of a party's vehicles or riders whose connected set has changed, with the new one."""

    kind = "sets"

    number: int
    members: dict[str, int]
