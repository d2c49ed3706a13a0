"""How a vehicle leaves a running service with no rider lost."""

from collections.abc import Collection

from odt_stream.agents.base import Actions, WakeAt
from odt_stream.agents.vehicles.behaviour import Behaviour, Step
from odt_stream.agents.vehicles.bid_book import BidBook
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.protocol.membership import Left
from odt_stream.protocol.v2v import Announcement

GRACE_MS = 30_000
"""How long it has had nothing to do when it leaves. A door event may still come meanwhile."""


class Retirement(Behaviour):
    """The vehicle takes no more rides, and auctions those of its riders who are still waiting.

    It keeps each until another claims it, and so serves whoever nobody else can.
    """

    def __init__(
        self, hosted: HostedVehicles, retiring: Collection[str], gone: Collection[str] = ()
    ) -> None:
        """Those of the vehicles that are `gone` have said before that they have left."""
        super().__init__(hosted)
        for name in retiring:
            hosted.retire(hosted.numbers[name])
        self._leaving = sorted(hosted.numbers[name] for name in retiring if name not in gone)
        self._free_since_ms: dict[int, int] = {}
        self._due_ms = 0

    def open(self, book: BidBook) -> Actions:
        hosted, now_ms = self.hosted, book.round_ms
        if not self._leaving or now_ms < self._due_ms:
            return
        self._due_ms = hosted.rounds.at_or_after(now_ms + hosted.rules.retry_ms)
        yield WakeAt(self._due_ms, Step.OPEN)
        for vehicle in list(self._leaving):
            if hosted.has_duties(vehicle):
                self._free_since_ms.pop(vehicle, None)
                yield from self._auction(vehicle, now_ms) if hosted.rules.reauction else ()
            elif now_ms >= self._free_since_ms.setdefault(vehicle, now_ms) + GRACE_MS:
                self._leaving.remove(vehicle)
                yield Left(hosted.ids[vehicle], now_ms)

    def _auction(self, vehicle: int, now_ms: int) -> Actions:
        hosted, schedules = self.hosted, self.hosted.schedules
        for request_id in sorted(schedules.request_ids(vehicle)):
            ride = schedules.ride(vehicle, request_id)
            is_waiting = schedules.pickup_ms(vehicle, request_id) is not None
            if ride and is_waiting and now_ms < ride.request.latest_pickup_ms:
                # A first attempt would also draw an idle vehicle towards the origin.
                auction = ride.request, ride.version + 1, 2, hosted.ids[vehicle]
                yield Announcement(hosted.sets[vehicle], now_ms, *auction)
