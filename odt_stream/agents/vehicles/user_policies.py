"""Behaviours that hand a decision to a user's function."""

import math
from collections import deque
from collections.abc import Callable

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.bidding import Bidding
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.model.errors import InputError
from odt_stream.model.policies import IdleVehicle, Insertion, Trip
from odt_stream.model.request import Request
from odt_stream.model.units import NEVER, to_ms
from odt_stream.protocol.v2v import Bid

ASK_EVERY_MS = 30_000
TRIPS_KEPT = 100


class CustomBidding(Bidding):
    def __init__(
        self, hosted: HostedVehicles, one_ahead: bool, bid_cost: Callable[[Insertion], float | None]
    ) -> None:
        super().__init__(hosted, one_ahead)
        self._bid_cost = bid_cost
        self._added: dict[tuple[str, str], int] = {}
        self._round_ms = -NEVER

    def price_late(self, book: BidBook) -> Actions:
        if book.round_ms != self._round_ms:
            self._round_ms, self._added = book.round_ms, {}
        return super().price_late(book)

    def _best_bidder(self, request: Request, set_id: int) -> tuple[int, int] | None:
        hosted, trip, bids = self.hosted, _trip(request), []
        for vehicle, added, pickup_ms, dropoff_ms, stops in self._insertions(request, set_id):
            seconds = added / 1000, pickup_ms / 1000, dropoff_ms / 1000
            cost_s = self._bid_cost(Insertion(hosted.ids[vehicle], trip, *seconds, stops))
            if cost_s is None or cost_s == math.inf:
                continue
            if not abs(cost_s) * 1000 < NEVER:
                raise InputError(f"bid_cost returned {cost_s}, which is not a usable cost.")
            bids.append((to_ms(cost_s), vehicle, added))
        if not bids:
            return None
        cost, vehicle, added = min(bids)
        self._added[request.id, hosted.ids[vehicle]] = added
        return vehicle, cost

    def _max_added(self, bid: Bid) -> int:
        return self._added[bid.request, bid.vehicle]


class CustomRebalancing(Behaviour):
    def __init__(self, hosted: HostedVehicles, policy: Callable[[IdleVehicle], str | None]) -> None:
        super().__init__(hosted)
        self._policy = policy
        self._heard = [deque[Trip](maxlen=TRIPS_KEPT) for _ in hosted.ids]
        self._period_ms = hosted.rounds.at_or_after(ASK_EVERY_MS)

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms, streets = self.hosted, book.round_ms, self.hosted.router.streets
        if hosted.closed:
            return
        for vehicle, node in hosted.schedules.idle() if now_ms % self._period_ms == 0 else ():
            heard = tuple(self._heard[vehicle])
            target = self._policy(
                IdleVehicle(hosted.ids[vehicle], streets.ids[node], now_ms / 1000, heard)
            )
            if target is None or streets.index.get(target) == node:
                continue
            if target not in streets.index:
                raise InputError(f"idle_policy returned {target!r}, which is not a node id.")
            hosted.reposition(vehicle, streets.index[target])
        yield WakeAt(now_ms - now_ms % self._period_ms + self._period_ms, Step.OPEN)

    def price(self, book: BidBook) -> Actions:
        for announcement in book.announcements():
            if announcement.is_new:
                trip = _trip(announcement.request)
                for heard, own_set in zip(self._heard, self.hosted.sets, strict=True):
                    if own_set == announcement.set:
                        heard.append(trip)
        return ()


def _trip(request: Request) -> Trip:
    places = request.origin, request.destination
    return Trip(
        request.id, *places, request.seats, request.wheelchairs, request.earliest_pickup_ms / 1000
    )
