"""What a live run takes from the broker.

Agents trust each other's messages: a bid names a real vehicle, and a request a real node. So from
other clients they are given only the kinds that are meant for them, whose receivers check them.
"""

from collections import OrderedDict
from urllib.parse import unquote

from odt_stream.protocol.booking import MAX_ID_LENGTH, Book, Refusal, Unbook
from odt_stream.protocol.codec import BadMessageError, Topics, kind_in
from odt_stream.protocol.message import Message
from odt_stream.protocol.traffic import Delay
from odt_stream.protocol.transit import TripDelay

OPEN_TO_ALL = frozenset(kind.kind for kind in (Book, Unbook, Delay, TripDelay))

_REMEMBERED = 100_000


class Gate:
    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._sent: OrderedDict[int, None] = OrderedDict()

    def note_sent(self, topic: str, payload: bytes) -> None:
        mark = hash((topic, payload))
        self._sent[mark] = None
        self._sent.move_to_end(mark)
        if len(self._sent) > _REMEMBERED:
            self._sent.popitem(last=False)

    def admit(self, topic: str, payload: bytes) -> list[Message]:
        if kind_in(topic) not in OPEN_TO_ALL and hash((topic, payload)) not in self._sent:
            raise BadMessageError(f"{topic}: only the run's own agents may say this")
        return self._topics.decode(topic, payload)


def refusal_of(topic: str, error: BadMessageError) -> Refusal | None:
    """The answer to a client whose booking or cancellation could not be read."""
    booking_id = unquote(topic.split("/")[-2])
    is_order = topic.split("/")[3::2] in ([Book.channel, Book.kind], [Book.channel, Unbook.kind])
    if not is_order or not 0 < len(booking_id) <= MAX_ID_LENGTH:
        return None
    return Refusal(booking_id, str(error).removeprefix(f"{topic}: ").removeprefix("0.")[:200])
