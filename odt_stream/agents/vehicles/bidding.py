"""The insertion auction, by which a request finds its first vehicle."""

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.model.request import Request, Ride
from odt_stream.model.units import NEVER
from odt_stream.protocol.v2v import Announcement, Bid, Withdrawal

MAX_DEFERRALS = 32
"""How often a booking may be put back for fresh bids, which bounds the work for a large batch."""


class Bidding(Behaviour):
    """With `one_ahead`, only a vehicle with an empty schedule bids: the paper's greedy baseline."""

    def __init__(self, hosted: HostedVehicles, one_ahead: bool = False) -> None:
        super().__init__(hosted)
        self._one_ahead = one_ahead

    def open(self, book: BidBook) -> Actions:
        announcements, due_ms = self.hosted.announce_hand_overs(book.round_ms)
        return (*announcements, *(WakeAt(at_ms, Step.OPEN) for at_ms in due_ms))

    def price(self, book: BidBook) -> Actions:
        return self.price_late(book)

    def price_late(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for announcement in book.unpriced():
            book.mark_priced(announcement)
            set_id, request = announcement.set, announcement.request
            if book.is_settled(set_id, request.id):
                continue
            if claims := hosted.reclaim(announcement):
                yield from claims
            elif book.is_left_to_solver(set_id) and announcement.vehicle is None:
                continue
            elif best := self._best_bidder(request, set_id):
                yield Bid(set_id, book.round_ms, hosted.ids[best[0]], best[1], request.id)

    def close(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for bid in book.winners(Bid):
            if book.is_settled(bid.set, bid.request):
                continue
            has_won_before = book.is_busy(bid.vehicle)
            book.mark_busy(bid.vehicle)
            vehicle = hosted.numbers.get(bid.vehicle)
            announcement = book.announcement(bid.set, bid.request)
            if vehicle is None or announcement is None:
                continue
            # The schedule may have changed since the bid was made, above all by another win.
            passes = has_won_before and (self._one_ahead or self._can_wait(announcement))
            if not passes and (ride := self._take(vehicle, announcement, self._max_added(bid))):
                yield hosted.claim(vehicle, ride, book.round_ms)
            else:
                yield Withdrawal(bid.set, book.round_ms, bid.vehicle, bid.request)

    def _take(self, vehicle: int, announcement: Announcement, max_cost: int) -> Ride | None:
        request = self.hosted.schedules.with_stops(vehicle, announcement.request, max_cost)
        ride = request and Ride(request, announcement.version)
        return ride if ride and self.hosted.take(vehicle, [ride], max_cost) else None

    def _best_bidder(self, request: Request, set_id: int) -> tuple[int, int] | None:
        hosted = self.hosted
        best = hosted.schedules.best_bidder(request, set_id, self._one_ahead)
        if best and request.stops and hosted.is_done(best[0], request.id):
            bids = [(cost, vehicle) for vehicle, cost, *_ in self._insertions(request, set_id)]
            return min(bids)[::-1] if bids else None
        return best

    def _insertions(self, request: Request, set_id: int) -> list[list[int]]:
        """A vehicle that has called at the wrong stop for a rider cannot take the ride again."""
        return [
            row
            for row in self.hosted.schedules.insertions(request, set_id)
            if not (self._one_ahead and row[-1])
            and not (request.stops and self.hosted.is_done(row[0], request.id))
        ]

    def _max_added(self, bid: Bid) -> int:
        """What the ride added to the schedule's cost when the bid was made."""
        return bid.cost

    def _can_wait(self, announcement: Announcement) -> bool:
        """Whether a second win in one round is better auctioned again than taken.

        Bookings that come in a batch are all priced against the same schedules, so one vehicle
        wins many and would fill up in an order that means nothing. Taking only its cheapest lets
        the fleet place each booking knowing where the last ones went.
        """
        rules = self.hosted.rules
        again_ms = announcement.round_ms + rules.max_wait_ms + 2 * rules.round_ms
        is_ahead = announcement.request.earliest_pickup_ms > again_ms
        # The rider must still get an answer, even if some rounds are then lost.
        answer_rounds = (rules.answer_within_ms or NEVER) // rules.round_ms
        return is_ahead and announcement.attempt <= min(MAX_DEFERRALS, answer_rounds // 2)
