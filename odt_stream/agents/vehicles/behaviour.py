"""One part of what vehicles do, such as bidding, trading or rebalancing."""

from collections.abc import Iterable
from enum import IntEnum

from odt_stream.agents.base import Actions, Subscribe
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.protocol.message import Message


class Step(IntEnum):
    """A host's alarms, in the order in which they go off during a round."""

    OPEN = 0
    PRICE = 1
    PRICE_LATE = 2
    BID = 3
    SOLVE = 4
    CLOSE = 5


class Behaviour:
    """A strategy is a list of behaviours, which the host takes through the steps of each round.

    A behaviour acts for each vehicle on that vehicle's own knowledge alone. Where it picks the best
    of the host's vehicles to bid, it only saves the messages that would have picked the same one.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        self.hosted = hosted

    def subscriptions(self) -> Iterable[Subscribe]:
        """The messages that it needs, beyond those of the fleet's own protocol."""
        return ()

    def receive(self, message: Message, now_ms: int) -> Actions:
        """Answer a message that the host has no use for. It may be another behaviour's."""
        return ()

    def open(self, book: BidBook) -> Actions:
        """Say what others should price in this round."""
        return ()

    def price(self, book: BidBook) -> Actions:
        """Answer what was said. The host holds back any bids until they are due."""
        return ()

    def price_late(self, book: BidBook) -> Actions:
        """Answer announcements that came after the pricing step, but in time for a bid."""
        return ()

    def solve(self, book: BidBook) -> Actions:
        """Answer the answers."""
        return ()

    def close(self, book: BidBook) -> Actions:
        """Act on the outcome."""
        return ()
