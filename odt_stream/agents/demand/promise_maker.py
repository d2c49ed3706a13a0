"""Turns a booking into the request that vehicles hear, or says why it cannot be served."""

from dataclasses import replace
from typing import NamedTuple

from odt_stream.agents.demand.admission import Admission
from odt_stream.agents.demand.availability import Availability
from odt_stream.agents.demand.stop_finder import StopFinder
from odt_stream.model.request import Booking, Request
from odt_stream.model.rules import Rules
from odt_stream.network.roads.router import Router


class Promise(NamedTuple):
    booking: Booking
    """With the time to be ready, if it is a booking by arrival."""
    request: Request
    direct: tuple[int, int] | None
    refusal: str


class PromiseMaker:
    def __init__(self, rules: Rules, availability: Availability) -> None:
        self._rules, self._availability = rules, availability
        self.admission: Admission | None = None
        self.stop_finder: StopFinder | None = None

    def make(self, booking: Booking, router: Router) -> Promise:
        finder, admission, refusal = self.stop_finder, self.admission, ""
        walks, no_stop = finder.in_reach(booking) if finder else (None, "")
        booking = self._timed(booking, router)
        booking = admission.timed(booking, walks) if admission else booking
        request, direct = self.door_to_door(booking, router)
        request = replace(request, walks=walks) if walks else request
        if admission:
            request, refusal = admission.admit(booking, request)
        if finder and request.walks:
            request = replace(request, walks=finder.shortlist(booking, request.walks))
        no_way = "no street leads from the origin to the destination"
        refusal = refusal or no_stop or (self._why_impossible(request) if direct else no_way)
        return Promise(booking, request, direct, refusal)

    def door_to_door(
        self, booking: Booking, router: Router
    ) -> tuple[Request, tuple[int, int] | None]:
        """The request for a booking, and the time and length of a direct ride if there is one."""
        index = router.streets.index
        direct = router.direct(index[booking.origin], index[booking.destination], booking.ready_ms)
        return self._rules.promise(booking, direct[0] if direct else 0), direct

    def _timed(self, booking: Booking, router: Router) -> Booking:
        """Under traffic, the direct ride is timed again from the first answer's time to leave."""
        if booking.arrive_by_ms is not None:
            booking = replace(booking, leave_ms=booking.arrive_by_ms)
            for _ in range(2):
                request = self.door_to_door(booking, router)[0]
                booking = self._rules.timed(booking, request.direct_ms)
        return booking

    def _why_impossible(self, request: Request) -> str:
        if not self._availability.has_room(request):
            return "the party is larger than any vehicle"
        ride_ms = request.pickup_dwell_ms + self._rules.stop_dwell_ms + request.direct_ms
        if request.earliest_pickup_ms + ride_ms > request.latest_dropoff_ms:
            return "even a direct ride would arrive after the latest drop-off"
        if request.max_ride_ms is not None and ride_ms > request.max_ride_ms:
            return "even a direct ride would take longer than the maximum ride time"
        if request.walks and (
            request.earliest_pickup_ms + request.walks.pickups[0].walk_ms > request.latest_pickup_ms
        ):
            return "the walk to the nearest stop would end after the latest pickup"
        return ""
