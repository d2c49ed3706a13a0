"""What vehicles do for a request that none of them could bid for."""

import numpy as np

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.agents.vehicles.last_round import LastRound
from odt_stream.agents.vehicles.rebuilding import Rebuilding
from odt_stream.dispatch.records import key
from odt_stream.model.request import Request, Ride
from odt_stream.protocol.v2v import Announcement, RoomBid

FEW = 2
"""So many unanswered requests in one round are never taken for an overload."""


class MakingRoom(Behaviour):
    """A round later, vehicles bid what it would cost to take it in place of a waiting rider.

    The winner auctions that rider, and keeps the ride unless another vehicle claims it. With time
    to spare it calls a rebuild instead. Either way the source then announces the request again.
    """

    def __init__(self, hosted: HostedVehicles, rebuilding: Rebuilding) -> None:
        super().__init__(hosted)
        self._rebuilding = rebuilding
        self._last_round = LastRound(hosted.rounds)
        self._plans: dict[tuple[int, str], tuple[Request, Ride]] = {}
        """By bidder and request: the request, and the ride that would make way for it."""
        self._to_auction: list[tuple[int, str]] = []
        self._auctioned = np.zeros(len(hosted.ids), np.int64)
        """The ride that each vehicle last put up. It tries another the next time."""

    def open(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for vehicle, request_id in self._to_auction:
            ride = hosted.schedules.ride(vehicle, request_id)
            if ride and not ride.cleared:
                auction = ride.request, ride.version + 1, 1, hosted.ids[vehicle]
                yield Announcement(hosted.sets[vehicle], book.round_ms, *auction)
        self._to_auction.clear()

    def price(self, book: BidBook) -> Actions:
        self._plans = {}
        last = self._last_round.heard(book)
        missed = [heard for heard, is_answered in last if not is_answered]
        for heard in filter(self._is_worth_a_try, missed):
            if self._has_time(heard) or not _is_overloaded(heard.set, last):
                yield from self._bid(heard, book)
        yield from self._last_round.keep(book)

    def close(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for bid in book.winners(RoomBid):
            vehicle, was_busy = hosted.numbers.get(bid.vehicle), book.is_busy(bid.vehicle)
            book.mark_busy(bid.vehicle)
            if vehicle is None or not (plan := self._plans.get((vehicle, bid.request))):
                continue
            request, ride = plan
            if self._rebuilding.has_time_for(request, book.round_ms):
                yield self._rebuilding.call_for_room(vehicle, request, book.round_ms)
            elif not was_busy:
                self._auctioned[vehicle] = key(ride.request.id)
                self._to_auction.append((vehicle, ride.request.id))
                yield WakeAt(hosted.rounds.after(book.round_ms), Step.OPEN)

    def _is_worth_a_try(self, heard: Announcement) -> bool:
        """Ever fewer attempts are. A rider who is to make way pushes out nobody in turn."""
        return heard.attempt.bit_count() == 1 and (heard.vehicle is None or self._has_time(heard))

    def _has_time(self, heard: Announcement) -> bool:
        return self._rebuilding.has_time_for(heard.request, heard.round_ms)

    def _bid(self, heard: Announcement, book: BidBook) -> Actions:
        hosted = self.hosted
        request = heard.request.at_nearest_stops(hosted.schedules.horizon_ms)
        if best := hosted.schedules.best_ejection(
            request, heard.set, heard.round_ms, self._auctioned
        ):
            vehicle, cost, ride = best
            self._plans[vehicle, request.id] = request, ride
            yield RoomBid(heard.set, book.round_ms, hosted.ids[vehicle], cost, request.id)


def _is_overloaded(set_id: int, heard: list[tuple[Announcement, bool]]) -> bool:
    """If most requests find nobody, one that is squeezed in costs more riders than it gains."""
    answers = [is_answered for each, is_answered in heard if each.set == set_id]
    return answers.count(False) > max(FEW, answers.count(True))
