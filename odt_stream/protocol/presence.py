"""Signs of life, by mobile data. They are sent only in runs in which things can fail."""

from odt_stream.protocol.message import Message, message

HEARTBEAT_MS = 10_000


@message
class Presence(Message):
    channel = "presence"
    address_field = "party"

    party: str


@message
class Heartbeat(Presence):
    """A host is running, and these are the requests in its vehicles' schedules."""

    kind = "heartbeat"
    recorded = False

    requests: list[str]


@message
class Gone(Presence):
    """The last will of a host, which the broker publishes when its connection breaks."""

    kind = "gone"
