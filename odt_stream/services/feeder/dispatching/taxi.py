"""The behaviour by which vehicles take whole trips from a feeder."""

from collections.abc import Iterable

from odt_stream.agents.base import Actions, Subscribe
from odt_stream.agents.vehicles.behaviour import Behaviour
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.model.request import Ride
from odt_stream.model.units import DAY_MS
from odt_stream.protocol.message import Message
from odt_stream.services.feeder.messages import Charter, Chartered, Free, Gap, RollCall


class Taxis(Behaviour):
    """A vehicle decides on a charter itself, and takes it only if it keeps every promise.

    The rides are closed to trading. Otherwise they are like any others: more riders may join them,
    and one that traffic puts at risk goes to auction.
    """

    def __init__(self, hosted: HostedVehicles) -> None:
        super().__init__(hosted)
        self._last_charters: dict[str, int] = {}

    def subscriptions(self) -> Iterable[Subscribe]:
        return Subscribe(RollCall), Subscribe(Charter, self.hosted.address)

    def receive(self, message: Message, now_ms: int) -> Actions:
        if isinstance(message, RollCall):
            for vehicle, name in enumerate(self.hosted.ids):
                if vehicle not in self.hosted.retiring:
                    yield Free(name, message.number, self._gaps(vehicle))
        elif isinstance(message, Charter) and message.vehicle in self.hosted.numbers:
            yield from self._on_charter(message, now_ms)

    def _gaps(self, vehicle: int) -> tuple[Gap, ...]:
        hosted = self.hosted
        if hosted.rosters.extend(vehicle, hosted.schedules.horizon_ms + DAY_MS):
            hosted.replan([vehicle])
        *gaps, last = hosted.schedules.gaps(vehicle)
        if hosted.schedules.vehicles[vehicle].shifts:
            gaps, rest = [*gaps, last], []
        else:
            rest = [Gap(last.node, last.from_ms)]
        on_duty = (gap for gap in gaps if not gap.off_duty)
        bounded = [
            Gap(g.node, g.from_ms, g.next_node, g.next_ms if g.next_node else g.last_ms)
            for g in on_duty
        ]
        return *bounded, *rest

    def _on_charter(self, charter: Charter, now_ms: int) -> Actions:
        hosted, round_ms = self.hosted, self.hosted.rounds.start(now_ms)
        vehicle = hosted.numbers[charter.vehicle]
        if charter.number > self._last_charters.get(charter.vehicle, charter.number - 1):
            self._last_charters[charter.vehicle] = charter.number
            if charter.requests:
                yield from (
                    hosted.claim(vehicle, r, round_ms) for r in self._take(vehicle, charter)
                )
            else:
                for request_id in charter.drops:
                    hosted.cancel(request_id, hosted.sets[vehicle])
        yield from hosted.flush(now_ms)  # The driver has the plan before the feeder has the answer.
        if charter.requests:
            taken = all(hosted.schedules.ride(vehicle, request.id) for request in charter.requests)
            yield Chartered(charter.vehicle, charter.number, taken)

    def _take(self, vehicle: int, charter: Charter) -> list[Ride]:
        """Put the trip into the first gap that fits it, and return its rides if there is one."""
        hosted, schedules = self.hosted, self.hosted.schedules
        dropped = [name for name in charter.drops if schedules.ride(vehicle, name)]
        if any(schedules.pickup_ms(vehicle, name) is None for name in dropped) or any(
            schedules.ride(vehicle, request.id) for request in charter.requests
        ):
            return []
        rest = schedules.schedule(vehicle).without(dropped)
        rides = [Ride(request, 1, cleared=True) for request in charter.requests]
        for at in rest.empty_positions():
            if hosted.adopt(vehicle, rest.with_trip(at, rides, charter.visits), rides):
                return rides
        return []
