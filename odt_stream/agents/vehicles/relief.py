"""What a vehicle does for its waiting riders when it has stalled, or its cab is silent."""

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.protocol.v2v import Announcement

_RETRY_MS = 5_000
_EXPECTED_STALL = 2
"""A vehicle that has stood for a minute is expected to stand for this many more."""


class Relief(Behaviour):
    """It auctions pickups that are near, well before its own estimates would make them late.

    Those assume that it sets off now, so by the time they are late nobody else could be in time.
    The vehicle keeps each ride until another claims it. A long red light moves only the rides that
    have little time to spare.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._due_ms = 0

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        if not (hosted.paused() and hosted.rules.reauction) or now_ms < self._due_ms:
            return
        self._due_ms = hosted.rounds.at_or_after(now_ms + _RETRY_MS)
        yield WakeAt(self._due_ms, Step.OPEN)
        for vehicle, cab in hosted.paused():
            stall_ms = _EXPECTED_STALL * (now_ms - cab.since_ms)
            for holding in hosted.holdings(vehicle):
                ride, pickup_ms = hosted.schedules.ride(vehicle, holding.request), holding.pickup_ms
                if not ride or pickup_ms is None or pickup_ms > now_ms + hosted.rules.max_wait_ms:
                    continue
                request = ride.request
                spare_ms = min(
                    request.latest_pickup_ms - pickup_ms,
                    request.latest_dropoff_ms - holding.dropoff_ms,
                )
                is_at_risk = cab.status == "silent" or spare_ms <= stall_ms
                if is_at_risk and now_ms < request.latest_pickup_ms:
                    auction = request, ride.version + 1, 2, cab.vehicle
                    yield Announcement(hosted.sets[vehicle], now_ms, *auction)
