"""Pull-demand: vehicles take over each other's waiting riders where the fleet gains by it."""

from collections.abc import Sequence

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.dispatch.schedules import ALWAYS, Span
from odt_stream.model.request import Ride
from odt_stream.model.units import NEVER
from odt_stream.protocol.v2v import Clear, Offer, TradeBid

MIN_GAIN = 5_000
"""A trade must save the fleet more than this, in milliseconds of cost."""
CLEAR_MS = 30_000
"""How long before its pickup a ride is closed to trading."""
NEAR = 1
"""How far before and after a change rides are weighed, in maximum waits."""


class Trading(Behaviour):
    """A vehicle offers its schedule when that or its set has changed.

    The others weigh trades in both directions, so a pair is compared again exactly when one of the
    two has something new, and nobody has to remember anybody else's schedule.

    Rides that are more than `ahead_ms` away are left to rebuilds, which are safer than swaps.
    """

    def __init__(self, hosted: HostedVehicles, ahead_ms: int = NEVER) -> None:
        super().__init__(hosted)
        self._ahead_ms = ahead_ms

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        offering = [vehicle for vehicle in hosted.news.vehicles() if hosted.takes_rides(vehicle)]
        spans_ms = {vehicle: self._span_ms(vehicle, now_ms) for vehicle in offering}
        spans_ms = {vehicle: span for vehicle, span in spans_ms.items() if span[0] <= span[1]}
        for vehicle, span_ms in spans_ms.items():
            if hosted.news.has_changed(vehicle):
                hosted.reorder(vehicle, MIN_GAIN, span_ms)
        cleared, next_ms = hosted.schedules.clear(now_ms + CLEAR_MS)
        for vehicle, ride in cleared:
            yield hosted.claim(vehicle, ride, now_ms, Clear)
        if next_ms != NEVER:
            yield WakeAt(hosted.rounds.at_or_after(next_ms - CLEAR_MS), Step.OPEN)
        for vehicle, span_ms in spans_ms.items():
            yield Offer(hosted.sets[vehicle], now_ms, hosted.schedules.schedule(vehicle), span_ms)

    def price(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for offer in book.offers():
            set_id, offerer = offer.set, offer.schedule.vehicle
            span_ms = offer.span_ms or ALWAYS
            if trade := hosted.schedules.best_trade(offer.schedule, set_id, MIN_GAIN, span_ms):
                bidder, gain, takes, gives = trade
                yield TradeBid(
                    set_id, book.round_ms, hosted.ids[bidder], -gain, offerer, takes, gives
                )

    def close(self, book: BidBook) -> Actions:
        """Everyone has heard the same best bids, and so picks the same trades: one per vehicle."""
        for bid in book.winners(TradeBid):
            rides = bid.takes + bid.gives
            if (
                book.is_busy(bid.vehicle)
                or book.is_busy(bid.offerer)
                or any(book.is_settled(bid.set, ride.request.id) for ride in rides)
            ):
                if (offerer := self.hosted.numbers.get(bid.offerer)) is not None:
                    self.hosted.news.repeat(offerer, book.round_ms)
                continue
            book.mark_busy(bid.vehicle, bid.offerer)
            yield from self._take(bid.vehicle, bid.takes, bid.offerer, bid.gives, book)
            yield from self._take(bid.offerer, bid.gives, bid.vehicle, bid.takes, book)

    def _span_ms(self, vehicle: int, now_ms: int) -> Span:
        """Only the rides near its news are weighed, since the work grows with their cube."""
        first_ms, last_ms = self.hosted.news.span_ms(vehicle, now_ms)
        near_ms = NEAR * self.hosted.rules.max_wait_ms
        return first_ms - near_ms, min(last_ms + near_ms, now_ms + self._ahead_ms, NEVER)

    def _take(
        self, taker: str, taken: Sequence[Ride], giver: str, given: Sequence[Ride], book: BidBook
    ) -> Actions:
        """A vehicle that only gives keeps its rides until it hears them claimed."""
        vehicle = self.hosted.numbers.get(taker)
        if vehicle is None or not taken:
            return
        rides = [Ride(ride.request, ride.version + 1, giver) for ride in taken]
        if self.hosted.take(vehicle, rides, drop=given[0] if given else None):
            for ride in rides:
                yield self.hosted.claim(vehicle, ride, book.round_ms)
