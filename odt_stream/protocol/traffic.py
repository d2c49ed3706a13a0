"""News of the streets. It comes by mobile data, so every vehicle hears it whatever its range."""

from odt_stream.model.traffic import EdgeUpdate
from odt_stream.protocol.message import Message, message


@message
class Delay(Message):
    """Any client's word that an edge is slower, closed or back to normal.

    With neither a time nor `closed`, the edge returns to its usual time.
    """

    channel = "traffic"
    address_field = "reporter"
    kind = "delay"
    public = True

    reporter: str
    from_node: str
    to_node: str
    travel_time_s: float | None = None
    closed: bool = False


@message
class EdgeTimes(Message):
    """Every update that is in force from `from_ms` on. It replaces any with a lower number."""

    channel = "traffic"
    address_field = "reporter"
    kind = "edge-times"

    reporter: str
    number: int
    from_ms: int
    updates: tuple[EdgeUpdate, ...]
