"""What a host has heard in one round, and the bids that it is waiting to make."""

from typing import TypeVar

from odt_stream.protocol.v2v import Allocation, Announcement, AnyBid, Offer

_Bid = TypeVar("_Bid", bound=AnyBid)


class BidBook:
    """Everything is kept under its set, so a vehicle is only ever told what its own set said.

    What it holds does not depend on the order in which messages arrived, nor on repeats.
    """

    def __init__(self, round_ms: int) -> None:
        self.round_ms = round_ms
        self.announcements: dict[tuple[int, str], Announcement] = {}
        self.offers: dict[tuple[int, str], Offer] = {}
        self.allocations: dict[int, Allocation] = {}
        self.solving: set[int] = set()
        """Sets that are re-solved in this round, where riders' calls are not auctioned."""
        self.settled: set[tuple[int, str]] = set()
        """Requests that turned out to be cancelled, cleared or already held."""
        self.busy: set[str] = set()
        """Vehicles whose schedules change in this round, and which therefore cannot trade."""
        self._best: dict[type[AnyBid], dict[tuple[int, str], AnyBid]] = {}
        self._unsent: list[tuple[int, AnyBid]] = []

    def hear_announcement(self, announcement: Announcement) -> None:
        lot = (announcement.set, announcement.request.id)
        known = self.announcements.get(lot)
        if known is None or announcement.version > known.version:
            self.announcements[lot] = announcement

    def hear(self, bid: AnyBid) -> bool:
        """Note a bid, and tell whether it is the best for its lot so far."""
        lots = self._best.setdefault(type(bid), {})
        lot = (bid.set, getattr(bid, bid.lot_field))
        best = lots.get(lot)
        if best is None or (bid.cost, bid.vehicle) < (best.cost, best.vehicle):
            lots[lot] = bid
            return True
        return False

    def hold(self, bid: AnyBid, until_ms: int) -> None:
        self._unsent.append((until_ms, bid))

    def release(self, now_ms: int) -> list[AnyBid]:
        """The held bids that are now due, less those that a better one has made pointless."""
        due = [bid for until_ms, bid in self._unsent if until_ms <= now_ms]
        self._unsent = [held for held in self._unsent if held[0] > now_ms]
        return [bid for bid in due if self.hear(bid)]

    def winners(self, kind: type[_Bid]) -> list[_Bid]:
        """The best bid for each lot, cheapest first."""
        lots = self._best.get(kind)
        if not lots:
            return []
        ranked = sorted((bid.cost, lot, bid) for lot, bid in lots.items())
        return [bid for _, _, bid in ranked]  # type: ignore[misc]
