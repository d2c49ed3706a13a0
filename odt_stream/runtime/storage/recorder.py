"""What goes into the journal."""

from collections.abc import Callable

from odt_stream.agents.base import Actions, Agent, Subscribe
from odt_stream.protocol.booking import Book, Unbook
from odt_stream.protocol.codec import KINDS
from odt_stream.protocol.driving import Arrived, Plan, Recall, RiderAnswer
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import AboutJournal, FromNode
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.radio import Positions, Waiting
from odt_stream.protocol.telemetry import Door, Fix, NextStops
from odt_stream.protocol.transit import TripDelay
from odt_stream.services.feeder.messages import Chartered, Free, RollCall
from odt_stream.services.itineraries.messages import Quit, Stock, Travel

# What came of these is recorded: the drives, who boarded, and the bookings. The last two are
# the nodes' own housekeeping.
_LEFT_OUT = (
    Plan,
    Arrived,
    RiderAnswer,
    Positions,
    Book,
    Unbook,
    Recall,
    Waiting,
    Heartbeat,
    Fix,
    Door,
    NextStops,
    TripDelay,
    RollCall,
    Free,
    Chartered,
    Travel,
    Quit,
    Stock,
    FromNode,
    AboutJournal,
)
RECORDED = frozenset(kind for kind in KINDS.values() if not issubclass(kind, _LEFT_OUT))


class Recorder(Agent):
    """Listens as any agent does, and hands each message on with the time at which it was heard."""

    name = "recorder"

    def __init__(self, record: Callable[[int, Message], None]) -> None:
        self._record = record

    def start(self, now_ms: int) -> Actions:
        return [Subscribe(kind) for kind in KINDS.values() if kind in RECORDED]

    def receive(self, message: Message, now_ms: int) -> Actions:
        self._record(now_ms, message)
        return ()
