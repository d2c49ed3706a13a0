"""What vehicles do when they have no rider to serve."""

import random

import numpy as np

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.agents.vehicles.last_round import LastRound
from odt_stream.dispatch.demand_history import DemandHistory
from odt_stream.dispatch.repositioning import Coverage
from odt_stream.protocol.v2v import EVERYONE, Announcement, CoverBid

REACH = 0.5
"""A vehicle covers the places within this share of the maximum wait."""
RADIO_REACH = 0.4
"""The same with a limited range, where it must also be near enough to hear the next rider."""
MOST_MISSED, SHORT_FLEET, LEAVING = 0.05, 0.03, 6
"""`Coverage` explains these. The last is in maximum waits."""
CRUISE_MS = 60_000


class Rebalancing(Behaviour):
    """A request shows where the next may come from, so an idle vehicle covers that place.

    None moves if one is near enough already, or is on its way. Otherwise the one moves that has the
    shortest drive and leaves the least demand behind. The auction for this is held a round after
    the request's own, when the winner of that one is no longer idle.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._by_radio, wait_ms = hosted.sets[0] != EVERYONE, hosted.rules.max_wait_ms
        reach_ms = int((RADIO_REACH if self._by_radio else REACH) * wait_ms)
        self._coverage = Coverage(reach_ms, float(MOST_MISSED), int(LEAVING * wait_ms), SHORT_FLEET)
        self._listeners = len(hosted.ids) if self._by_radio else 1
        self._history = DemandHistory(hosted.router.streets, reach_ms, self._listeners)
        self._last_round = LastRound(hosted.rounds, self._shows_demand)
        self._sets = np.zeros(0, np.int64)
        """Those that the vehicles were in during the last round."""
        self._places: dict[str, int] = {}

    def price(self, book: BidBook) -> Actions:
        hosted, heard = self.hosted, self._last_round.heard(book)
        self._places = {}
        for each, is_answered in heard:
            if each.is_new:
                place = self._place(each)
                self._history.note(place, not is_answered, self._sets, each.set, each.round_ms)
        for each, is_answered in heard:
            if each.is_new or not is_answered:
                yield from self._bid(each, book)
        if alarms := self._last_round.keep(book):
            self._sets = np.array(hosted.sets[: self._listeners])
            yield from alarms

    def close(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for bid in book.winners(CoverBid):
            vehicle, place = hosted.numbers.get(bid.vehicle), self._places.get(bid.request)
            if vehicle is None or place is None or hosted.closed:
                continue
            if bid.cost > self._coverage.reach_ms:
                hosted.reposition(vehicle, place)
        return ()

    def _shows_demand(self, heard: Announcement) -> bool:
        """A booking for much later does not. By radio, a repeat may be the first that is heard."""
        is_soon = heard.request.earliest_pickup_ms <= heard.round_ms + self.hosted.rules.max_wait_ms
        return is_soon and (heard.is_new or (self._by_radio and heard.vehicle is None))

    def _place(self, heard: Announcement) -> int:
        request = heard.request
        node = request.walks.pickups[0].node if request.walks else request.origin
        return self.hosted.router.streets.index[node]

    def _bid(self, heard: Announcement, book: BidBook) -> Actions:
        """However often a request is repeated, one vehicle on its way is enough for it."""
        hosted, request = self.hosted, heard.request.id
        coverage = self._coverage if heard.is_new else self._coverage._replace(most_missed=1.0)
        place, learned = self._place(heard), self._history.at(heard.round_ms)
        if best := hosted.schedules.best_cover(place, learned, coverage, heard.set, heard.round_ms):
            self._places[request] = place
            yield CoverBid(heard.set, book.round_ms, hosted.ids[best[0]], best[1], request)


class Cruising(Behaviour):
    """An idle vehicle drives at random through its neighbourhood. The paper calls it marauding."""

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._rngs = [random.Random(f"{hosted.rules.seed}:{name}") for name in hosted.ids]

    def open(self, book: BidBook) -> Actions:
        hosted = self.hosted
        if hosted.closed:
            return
        for vehicle, node in hosted.schedules.idle():
            target = self._random_walk(node, self._rngs[vehicle])
            if target != node:
                hosted.reposition(vehicle, target)
        yield WakeAt(hosted.rounds.after(book.round_ms), Step.OPEN)

    def _random_walk(self, node: int, rng: random.Random) -> int:
        """The end of a random walk that turns back only at dead ends."""
        streets = self.hosted.router.streets
        edges, start, came_from, walked_ms = streets.edges, node, node, 0
        while walked_ms < CRUISE_MS:
            exits = range(edges.first[node], edges.first[node + 1])
            safe = [edge for edge in exits if streets.in_core[edges.head[edge]]]
            if not safe:
                break
            edge = rng.choice([edge for edge in safe if edges.head[edge] != came_from] or safe)
            came_from, node = node, int(edges.head[edge])
            walked_ms += max(int(edges.time_ms[edge]), 1000)
        return node if streets.can_stop[node] else start
