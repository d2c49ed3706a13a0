"""The insertion auction, by which a request finds its first vehicle."""

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.model.request import Request, Ride
from odt_stream.protocol.v2v import Announcement, Bid, Withdrawal

MAX_DEFERRALS = 32
"""How often a booking may be put back for fresh bids, which bounds the work for a large batch."""


class Bidding(Behaviour):
    """With `one_ahead`, only a vehicle with an empty schedule bids: the paper's greedy baseline."""

    def __init__(self, hosted: HostedVehicles, one_ahead: bool = False) -> None:
        super().__init__(hosted)
        self._one_ahead = one_ahead

    def open(self, book: BidBook) -> Actions:
        """A vehicle auctions the rides that it gave up and that nobody was heard to claim."""
        hosted, now_ms = self.hosted, book.round_ms
        for (request_id, vehicle), hand_over in sorted(hosted.hand_overs.items()):
            ride = hand_over.ride
            if now_ms > ride.request.latest_pickup_ms:
                hosted.forget(vehicle, request_id)
                continue
            if now_ms >= hand_over.announce_ms:
                hand_over.attempts += 1
                hand_over.announce_ms = hosted.rounds.at_or_after(now_ms + hosted.rules.retry_ms)
                # One version on would tie with the claim that may yet be on its way.
                version, attempt = ride.version + 2, hand_over.attempts
                yield Announcement(
                    hosted.sets[vehicle],
                    now_ms,
                    ride.request,
                    version,
                    attempt,
                    hosted.ids[vehicle],
                )
            yield WakeAt(hand_over.announce_ms, Step.OPEN)

    def price(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for lot, announcement in sorted(book.announcements.items()):
            if lot in book.settled:
                continue
            set_id, request = announcement.set, announcement.request
            if claims := hosted.reclaim(announcement):
                yield from claims
            elif set_id in book.solving and announcement.vehicle is None:
                continue
            elif best := self._best_bidder(request, set_id):
                yield Bid(set_id, book.round_ms, hosted.ids[best[0]], best[1], request.id)

    def close(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for bid in book.winners(Bid):
            if (bid.set, bid.request) in book.settled:
                continue
            has_won_before = bid.vehicle in book.busy
            book.busy.add(bid.vehicle)
            vehicle = hosted.numbers.get(bid.vehicle)
            announcement = book.announcements.get((bid.set, bid.request))
            if vehicle is None or announcement is None:
                continue
            ride = Ride(announcement.request, announcement.version)
            # The schedule may have changed since the bid was made, above all by another win.
            passes = has_won_before and (self._one_ahead or self._can_wait(announcement))
            if not passes and hosted.take(vehicle, [ride], self._max_added(bid)):
                yield hosted.claim(vehicle, ride, book.round_ms)
            else:
                yield Withdrawal(bid.set, book.round_ms, bid.vehicle, bid.request)

    def _best_bidder(self, request: Request, set_id: int) -> tuple[int, int] | None:
        return self.hosted.schedules.best_bidder(request, set_id, self._one_ahead)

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
        return is_ahead and announcement.attempt <= MAX_DEFERRALS
