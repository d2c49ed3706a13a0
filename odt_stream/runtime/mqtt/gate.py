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
from odt_stream.services.itineraries.messages import MAX_TRAVELLER_ID, Quit, Stock, Travel, Unheeded

OPEN_TO_ALL = frozenset(kind.kind for kind in (Book, Unbook, Delay, TripDelay, Travel, Quit, Stock))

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


def refusal_of(topic: str, error: BadMessageError) -> Refusal | Unheeded | None:
    """The answer to a client whose booking, wish or cancellation could not be read."""
    name, what = unquote(topic.split("/")[-2]), topic.split("/")[3::2]
    reason = str(error).removeprefix(f"{topic}: ").removeprefix("0.")[:200]
    if what in ([Book.channel, Book.kind], [Book.channel, Unbook.kind]):
        return Refusal(name, reason) if 0 < len(name) <= MAX_ID_LENGTH else None
    if what in ([Travel.channel, Travel.kind], [Travel.channel, Quit.kind]):
        return Unheeded(name, reason) if 0 < len(name) <= MAX_TRAVELLER_ID else None
    return None
