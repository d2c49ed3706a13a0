"""Why no vehicle took a request, as far as the fleet's sizes and rosters tell."""

from collections.abc import Iterable, Iterator, Sequence

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.charging import RESERVE_SHARE, Charger
from odt_stream.model.request import Request
from odt_stream.model.roster import duties_between, runs_on
from odt_stream.model.shifts import Duty
from odt_stream.model.units import DAY_MS, NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router

_TOO_BUSY = "no vehicle could come in time"


class Availability:
    """Vehicles that differ only in where they start are looked at once."""

    def __init__(self, fleet: Iterable[Vehicle], days: ServiceDays) -> None:
        self._days = days
        self._kinds: set[Vehicle] = set()
        for vehicle in fleet:
            self.add(vehicle)

    def add(self, vehicle: Vehicle) -> None:
        room = vehicle.capacity, vehicle.wheelchairs
        start_ms, end_ms = vehicle.shift_start_ms, vehicle.shift_end_ms
        self._kinds.add(
            Vehicle(
                "",
                "",
                *room,
                None,
                None,
                start_ms,
                end_ms,
                shifts=vehicle.shifts,
                battery=vehicle.battery,
            )
        )

    def has_room(self, request: Request) -> bool:
        return any(_fits(request, vehicle) for vehicle in self._kinds)

    def _range_cm(self, request: Request, can_charge: bool) -> int:
        """The furthest that a vehicle with room for the party could go without its reserve."""
        batteries = [vehicle.battery for vehicle in self._kinds if _fits(request, vehicle)]
        return max(
            (
                b.range_cm(((1 if can_charge else b.charge) - RESERVE_SHARE) * b.kwh)
                if b
                else NEVER
                for b in batteries
            ),
            default=NEVER,
        )

    def why_too_far(self, request: Request, router: Router, chargers: Sequence[Charger]) -> str:
        index = router.streets.index
        range_cm = self._range_cm(request, bool(chargers))
        if range_cm == NEVER:
            return ""

        def length_cm(start: str, end: str) -> int:
            way = router.direct(index[start], index[end], request.earliest_pickup_ms)
            return way[1] if way else 0

        end = request.destination
        onward_cm = min((length_cm(end, charger.node) for charger in chargers), default=0)
        if length_cm(request.origin, end) + onward_cm <= range_cm:
            return ""
        return "no vehicle has the range for the ride" + " and on to a charger" * bool(chargers)

    def why_untaken(self, request: Request) -> str:
        first_ms = request.earliest_pickup_ms
        last_ms = min(request.latest_pickup_ms, request.latest_dropoff_ms, first_ms + 7 * DAY_MS)
        ride_ms = request.pickup_dwell_ms + request.direct_ms + request.dropoff_dwell_ms
        working = [
            (vehicle, duty)
            for vehicle in self._kinds
            for duty in self._unbroken(vehicle, first_ms, last_ms + ride_ms)
            if duty.start_ms <= last_ms
        ]
        if not working:
            return "no vehicle was on duty"
        if not (duties := [duty for vehicle, duty in working if _fits(request, vehicle)]):
            return "no vehicle that was on duty has room for the party"
        # The times at which the ride could begin and still end within each duty.
        spans = [(d, max(first_ms, d.start_ms), min(last_ms, d.end_ms - ride_ms)) for d in duties]
        if not (spans := [span for span in spans if span[1] <= span[2]]):
            return "the ride would have ended after the last shift"
        for duty, from_ms, until_ms in spans:
            rest = duty.rest
            if not rest or from_ms + ride_ms + rest.length_ms <= rest.latest_ms:
                return _TOO_BUSY
            if rest.earliest_ms + rest.length_ms <= until_ms:
                return _TOO_BUSY
        return "every vehicle that was on duty had a break then"

    def _unbroken(self, vehicle: Vehicle, from_ms: int, until_ms: int) -> Iterator[Duty]:
        """Each duty, drawn out to the end of the next if riders may stay on board into that."""
        duties = duties_between(vehicle, self._days, from_ms, until_ms)
        for duty, following in zip(duties, [*duties[1:], None], strict=False):
            goes_on = following and runs_on(duty, following)
            yield (
                Duty(duty.start_ms, following.end_ms, duty.rest) if following and goes_on else duty
            )


def _fits(request: Request, vehicle: Vehicle) -> bool:
    return request.seats <= vehicle.capacity and request.wheelchairs <= vehicle.wheelchairs
