"""What vehicles do when they have no rider to serve."""

import random

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.protocol.v2v import Announcement, CoverBid

COVER_SHARE = 0.75
"""A place is covered while an idle vehicle is within this share of the maximum wait."""
CRUISE_MS = 60_000


class Rebalancing(Behaviour):
    """A request shows where the next may come from, so the nearest idle vehicle covers that place.

    It moves only if it is too far away to serve such a request with time to spare. Each request
    draws at most one vehicle, so there is no herding. The auction for this is held a round after
    the request's own, when the winner of that one is no longer idle.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._heard: list[Announcement] = []
        self._origins: dict[str, str] = {}

    def price(self, book: BidBook) -> Actions:
        hosted, length_ms = self.hosted, self.hosted.rounds.length_ms
        heard = [each for each in self._heard if each.round_ms + length_ms == book.round_ms]
        self._origins = {}
        # A booking for much later says nothing about where vehicles are needed now.
        soon_ms = book.round_ms + hosted.rules.max_wait_ms
        self._heard = [
            announcement
            for announcement in book.announcements()
            if announcement.attempt == 1 and announcement.request.earliest_pickup_ms <= soon_ms
        ]
        if self._heard:
            yield WakeAt(book.round_ms + length_ms + hosted.rounds.price_ms, Step.PRICE)
        for announcement in heard:
            set_id, request = announcement.set, announcement.request
            if best := self._nearest_idle(announcement):
                time_ms, vehicle, self._origins[request.id] = best
                yield CoverBid(set_id, book.round_ms, hosted.ids[vehicle], time_ms, request.id)

    def _nearest_idle(self, heard: Announcement) -> tuple[int, int, str] | None:
        """The drive's time, the vehicle and the node. Any pickup in walking reach will do."""
        request, nearest_idle = heard.request, self.hosted.schedules.nearest_idle
        nodes = [p.node for p in request.walks.pickups] if request.walks else [request.origin]
        found = []
        for node in nodes:
            if best := nearest_idle(node, heard.set, heard.round_ms):
                found.append((best[1], best[0], node))
                if best[1] <= COVER_SHARE * self.hosted.rules.max_wait_ms:
                    break
        return min(found, default=None)

    def close(self, book: BidBook) -> Actions:
        hosted = self.hosted
        for bid in book.winners(CoverBid):
            vehicle, origin = hosted.numbers.get(bid.vehicle), self._origins.get(bid.request)
            if vehicle is None or origin is None or hosted.closed:
                continue
            if bid.cost > COVER_SHARE * hosted.rules.max_wait_ms:
                hosted.reposition(vehicle, hosted.router.streets.index[origin])
        return ()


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
