"""Pull-demand: vehicles take over each other's waiting riders where the fleet gains by it."""

from collections.abc import Sequence

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.desk import Desk, Step
from odt_stream.agents.vehicles.floor import Floor
from odt_stream.model.request import Ride
from odt_stream.model.units import NEVER
from odt_stream.protocol.v2v import Clear, Offer, TradeBid

MIN_GAIN = 5_000
"""A trade must save the fleet more than this, in milliseconds of cost."""
CLEAR_MS = 30_000
"""How long before its pickup a ride is closed to trading."""


class Trading(Desk):
    """A vehicle offers its schedule when that or its set has changed.

    The others weigh trades in both directions, so a pair is compared again exactly when one of the
    two has something new, and nobody has to remember anybody else's schedule.
    """

    def open(self, floor: Floor) -> Actions:
        crew, now_ms = self.crew, floor.round_ms
        offering = sorted(crew.changed | crew.moved)
        for vehicle in offering:
            if vehicle in crew.changed and crew.schedules.reorder(vehicle, MIN_GAIN):
                crew.replan(vehicle)
        cleared, next_ms = crew.schedules.clear(now_ms + CLEAR_MS)
        for vehicle, ride in cleared:
            yield crew.claim(vehicle, ride, now_ms, Clear)
        if next_ms != NEVER:
            yield WakeAt(crew.rounds.at_or_after(next_ms - CLEAR_MS), Step.OPEN)
        for vehicle in offering:
            yield Offer(crew.sets[vehicle], now_ms, crew.schedules.schedule(vehicle))

    def price(self, floor: Floor) -> Actions:
        crew = self.crew
        for (set_id, offerer), offer in sorted(floor.offers.items()):
            if trade := crew.schedules.best_trade(offer.schedule, set_id, MIN_GAIN):
                bidder, gain, takes, gives = trade
                yield TradeBid(
                    set_id, floor.round_ms, crew.ids[bidder], -gain, offerer, takes, gives
                )

    def close(self, floor: Floor) -> Actions:
        """Everyone has heard the same best bids, and so picks the same trades: one per vehicle."""
        for bid in floor.winners(TradeBid):
            rides = bid.takes + bid.gives
            if (
                bid.vehicle in floor.busy
                or bid.offerer in floor.busy
                or any((bid.set, ride.request.id) in floor.settled for ride in rides)
            ):
                if (offerer := self.crew.numbers.get(bid.offerer)) is not None:
                    self.crew.changed.add(offerer)
                continue
            floor.busy.update((bid.vehicle, bid.offerer))
            yield from self._take(bid.vehicle, bid.takes, bid.offerer, bid.gives, floor)
            yield from self._take(bid.offerer, bid.gives, bid.vehicle, bid.takes, floor)

    def _take(
        self, taker: str, taken: Sequence[Ride], giver: str, given: Sequence[Ride], floor: Floor
    ) -> Actions:
        """A vehicle that only gives keeps its rides until it hears them claimed."""
        vehicle = self.crew.numbers.get(taker)
        if vehicle is None or not taken:
            return
        rides = [Ride(ride.request, ride.version + 1, giver) for ride in taken]
        if self.crew.take(vehicle, rides, drop=given[0] if given else None):
            for ride in rides:
                yield self.crew.claim(vehicle, ride, floor.round_ms)
