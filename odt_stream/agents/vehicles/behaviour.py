"""One kind of business that vehicles do in a round."""

from enum import IntEnum

from odt_stream.agents.base import Actions
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles


class Step(IntEnum):
    """A host's alarms, in the order in which they go off during a round."""

    OPEN = 0
    PRICE = 1
    BID = 2
    SOLVE = 3
    CLOSE = 4


class Behaviour:
    """A strategy is a list of desks, which the host takes through the steps of each round.

    A desk acts for each vehicle on that vehicle's own knowledge alone. Where it picks the best of
    the host's vehicles to bid, it only saves the messages that would have picked the same one.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        self.hosted = hosted

    def open(self, book: BidBook) -> Actions:
        """Say what others should price in this round."""
        return ()

    def price(self, book: BidBook) -> Actions:
        """Answer what was said. The host holds back any bids until they are due."""
        return ()

    def solve(self, book: BidBook) -> Actions:
        """Answer the answers."""
        return ()

    def close(self, book: BidBook) -> Actions:
        """Act on the outcome."""
        return ()
