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
    recorded = False

    at_ms: int
    vehicles: list[str]
    x: list[float]
    y: list[float]


@message
class Waiting(RadioMessage):
    """The node of each of a source's waiting riders, for a radio that may have missed some."""

    kind = "waiting"
    recorded = False

    riders: dict[str, str]


@message
class Sets(RadioMessage):
    """Those of a party's vehicles or riders whose connected set has changed, with the new one.

    Where things can fail, each regrouping lists them all, and holds only until `until_ms`. A party
    that has heard nothing newer by then is off the air, since its neighbours may have moved away.
    """

    kind = "sets"

    number: int
    members: dict[str, int]
    until_ms: int | None = None
