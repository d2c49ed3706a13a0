"""The recorder decides what goes into the journal."""

from odt_stream.agents.base import Actions, Agent, Record, Subscribe
from odt_stream.protocol.booking import Book, Unbook
from odt_stream.protocol.codec import KINDS
from odt_stream.protocol.driving import Arrived, Plan, Recall, RiderAnswer
from odt_stream.protocol.feeder import Chartered, Free, RollCall
from odt_stream.protocol.message import Message
from odt_stream.protocol.presence import Heartbeat
from odt_stream.protocol.radio import Positions, Waiting
from odt_stream.protocol.telemetry import Door, Fix, NextStops
from odt_stream.protocol.transit import TripDelay
from odt_stream.protocol.travel import Quit, Stock, Travel

# What came of these is recorded: the drives, who boarded, and the bookings.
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
)


class Recorder(Agent):
    name = "recorder"

    def start(self, now_ms: int) -> Actions:
        return [Subscribe(kind) for kind in KINDS.values() if kind not in _LEFT_OUT]

    def receive(self, message: Message, now_ms: int) -> Actions:
        return (Record(message),)
