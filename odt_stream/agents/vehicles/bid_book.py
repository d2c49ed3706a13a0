"""What a host has heard in one round, and the bids that it is waiting to make."""

from collections.abc import Iterable
from typing import TypeVar

from odt_stream.protocol.v2v import (
    Allocation,
    Announcement,
    AnyBid,
    Bid,
    Cancellation,
    Claim,
    Offer,
    RebuildCall,
    StretchBid,
)

_Bid = TypeVar("_Bid", bound=AnyBid)
Heard = AnyBid | Announcement | Offer | Allocation | RebuildCall
_Lot = tuple[int, str]
"""A connected set, and the request or vehicle that a message is about."""


class BidBook:
    """Everything is kept under its set, so a vehicle is only ever told what its own set said.

    What it holds does not depend on the order in which messages arrived, nor on repeats.
    """

    def __init__(self, round_ms: int) -> None:
        self.round_ms = round_ms
        self._announcements: dict[_Lot, Announcement] = {}
        self._priced: set[_Lot] = set()
        self._offers: dict[_Lot, Offer] = {}
        self._allocations: dict[int, Allocation] = {}
        self._best: dict[type[AnyBid], dict[_Lot, AnyBid]] = {}
        self._calls: dict[int, RebuildCall] = {}
        self._stretches: dict[_Lot, dict[str, StretchBid]] = {}
        self._unsent: list[tuple[int, AnyBid]] = []
        self._settled: set[_Lot] = set()
        self._cancelled: set[_Lot] = set()
        self._solved: set[int] = set()
        self._busy: set[str] = set()

    def hear(self, message: Heard) -> bool:
        """Note a message. Returns False for a bid that is not among the winners so far."""
        if isinstance(message, StretchBid):
            self._stretches.setdefault((message.set, message.caller), {})[message.vehicle] = message
            return any(bid is message for bid in self._nearest(message.set, message.caller))
        if isinstance(message, AnyBid):
            lots = self._best.setdefault(type(message), {})
            lot = (message.set, getattr(message, message.lot_field))
            best = lots.get(lot)
            if best and (best.cost, best.vehicle) <= (message.cost, message.vehicle):
                return False
            lots[lot] = message
        elif isinstance(message, Announcement):
            lot = (message.set, message.request.id)
            known = self._announcements.get(lot)
            if known is None or message.version > known.version:
                self._announcements[lot] = message
        elif isinstance(message, Offer):
            self._offers[message.set, message.schedule.vehicle] = message
        elif isinstance(message, RebuildCall):
            calls = message, self._calls.get(message.set, message)
            self._calls[message.set] = min(calls, key=lambda call: (call.due_ms, call.vehicle))
        else:
            self._allocations[message.set] = message
        return True

    def best_for(self, bid: AnyBid) -> AnyBid | None:
        """The best bid for the same lot, if a lot of its kind has one winner."""
        return self._best.get(type(bid), {}).get((bid.set, getattr(bid, bid.lot_field)))

    def announcements(self) -> list[Announcement]:
        return [self._announcements[lot] for lot in sorted(self._announcements)]

    def unpriced(self) -> list[Announcement]:
        return [
            self._announcements[lot] for lot in sorted(self._announcements.keys() - self._priced)
        ]

    def mark_priced(self, announcement: Announcement) -> None:
        self._priced.add((announcement.set, announcement.request.id))

    def announcement(self, set_id: int, request_id: str) -> Announcement | None:
        return self._announcements.get((set_id, request_id))

    def offers(self) -> list[Offer]:
        return [self._offers[lot] for lot in sorted(self._offers)]

    def allocations(self) -> list[Allocation]:
        return [self._allocations[set_id] for set_id in sorted(self._allocations)]

    def calls(self) -> list[RebuildCall]:
        """The one that each set answers."""
        return [self._calls[set_id] for set_id in sorted(self._calls)]

    def stretches(self, call: RebuildCall) -> list[StretchBid]:
        return self._nearest(call.set, call.vehicle)

    def winners(self, kind: type[_Bid]) -> list[_Bid]:
        """The best bid for each lot, cheapest first."""
        lots = self._best.get(kind)
        if not lots:
            return []
        ranked = sorted((bid.cost, lot, bid) for lot, bid in lots.items())
        return [bid for _, _, bid in ranked]  # type: ignore[misc]

    def hold(self, bid: AnyBid, until_ms: int) -> None:
        self._unsent.append((until_ms, bid))

    def release(self, now_ms: int) -> list[AnyBid]:
        """The held bids that are now due, less those that a better one has made pointless."""
        due = [bid for until_ms, bid in self._unsent if until_ms <= now_ms]
        self._unsent = [held for held in self._unsent if held[0] > now_ms]
        return [bid for bid in due if self.hear(bid)]

    def settle(self, news: Claim | Cancellation) -> None:
        """A request has turned out to be cancelled, cleared or already held."""
        self._settled.add((news.set, news.request))
        if isinstance(news, Cancellation):
            self._cancelled.add((news.set, news.request))

    def is_cancelled(self, set_id: int, request_id: str) -> bool:
        return (set_id, request_id) in self._cancelled

    def is_settled(self, set_id: int, request_id: str) -> bool:
        return (set_id, request_id) in self._settled

    def is_answered(self, set_id: int, request_id: str) -> bool:
        """Whether anybody was heard to bid for a request, or to settle it."""
        lot = set_id, request_id
        return lot in self._settled or lot in self._best.get(Bid, ())

    def leave_to_solver(self, sets: Iterable[int]) -> None:
        """These sets are solved as a whole in this round, so their riders are not auctioned."""
        self._solved.update(sets)

    def is_left_to_solver(self, set_id: int) -> bool:
        return set_id in self._solved

    def mark_busy(self, *vehicles: str) -> None:
        """Their schedules change in this round, so they cannot also trade."""
        self._busy.update(vehicles)

    def is_busy(self, vehicle: str) -> bool:
        return vehicle in self._busy

    def _nearest(self, set_id: int, caller: str) -> list[StretchBid]:
        bids = self._stretches.get((set_id, caller), {}).values()
        return sorted(bids, key=lambda bid: (bid.cost, bid.vehicle))[: StretchBid.winners]
