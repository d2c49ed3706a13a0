"""The terms of service and of dispatch that all agents of a run share."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.charging import Charger
from odt_stream.model.policies import Policies
from odt_stream.model.request import Booking, Request
from odt_stream.model.strategies import Idle, Strategy
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle

SOURCE = "demand"
"""The source that every run has."""
_LEAST_SLACK_MS = 60_000


@dataclass(frozen=True, slots=True)
class Weights:
    """What a schedule costs, in seconds.

    Each second of driving counts `time`, each unit of money spent on distance counts `distance`,
    and each second by which a rider arrives later than on a direct ride counts `delay`. Each second
    that the distance would take at the streets' mean speed counts `length`.
    """

    time: float = 1.0
    distance: float = 0.0
    delay: float = 0.0
    length: float = 0.0
    slack: float = 0.0

    def per_square_ms(self, request: Request) -> float:
        """A rider who uses up all the delay that is allowed counts `slack` times the direct ride.

        The cost grows with the square, since the last minute of slack is the one that lets
        another rider share the vehicle.
        """
        allowed_ms = max(request.latest_dropoff_ms - request.ideal_ms, _LEAST_SLACK_MS)
        return self.slack * (request.direct_ms / allowed_ms) / allowed_ms


VALUING_SLACK = Weights(time=0.5, length=0.5, slack=0.7)


@dataclass(frozen=True, slots=True)
class Rules:
    strategy: Strategy
    idle: Idle
    seed: int
    max_wait_ms: int
    max_delay_ms: int
    dwell_ms: int
    weights: Weights
    cost_per_km: float
    range_m: float | None
    round_ms: int
    retry_ms: int
    radio_ms: int
    reauction: bool = True
    policies: Policies = Policies()  # noqa: RUF009  (it is frozen)
    resilient: bool = False
    """Whether agents prepare for failures: they store their state, send heartbeats and resend."""
    sources: tuple[str, ...] = (SOURCE,)
    stop_dwell_ms: int = 0
    detour_factor: float = 1.0
    answer_within_ms: int | None = None
    days: ServiceDays = ServiceDays()  # noqa: RUF009  (it is frozen)
    walk_weight: float = 0.0
    """What a second of a rider's walk adds to a bid."""
    chargers: tuple[Charger, ...] = ()
    rebuild_steps: int = 0
    """Steps of ruin and recreate for each ride in a rebuild."""

    def source_of(self, request_id: str) -> str:
        """The source whose name and a slash begin the id, or else the one that every run has."""
        name, slash, _ = request_id.partition("/")
        return name if slash and name in self.sources else SOURCE

    def range_of(self, vehicle: Vehicle | None) -> float:
        """The radio range in metres of a vehicle, or of a rider."""
        if vehicle is not None and vehicle.range_m is not None:
            return vehicle.range_m
        return math.inf if self.range_m is None else self.range_m

    def needs_radio(self, fleet: Iterable[Vehicle]) -> bool:
        return self.range_m is not None or any(vehicle.range_m is not None for vehicle in fleet)

    def cost_per_km_of(self, vehicle: Vehicle) -> float:
        return self.cost_per_km if vehicle.cost_per_km is None else vehicle.cost_per_km

    def longest_ms(self, direct_ms: int) -> int:
        """The most that may pass from when a rider is ready to the drop-off."""
        return round(self.detour_factor * direct_ms) + self.max_delay_ms

    def timed(self, booking: Booking, direct_ms: int) -> Booking:
        """With the time to be ready, if it is a booking by arrival."""
        if booking.arrive_by_ms is None:
            return booking
        longest_ms = min(self.longest_ms(direct_ms), _given(booking.max_ride_ms, NEVER))
        leave_ms = min(booking.arrive_by_ms - longest_ms, _given(booking.latest_pickup_ms, NEVER))
        return replace(booking, leave_ms=leave_ms)

    def promise(self, booking: Booking, direct_ms: int) -> Request:
        """The request for a booking. The booking's own limits come before the run's."""
        ready_ms = booking.ready_ms
        due_ms = [ms for ms in (booking.latest_dropoff_ms, booking.arrive_by_ms) if ms is not None]
        return Request(
            booking.id,
            booking.origin,
            booking.destination,
            booking.seats,
            booking.wheelchairs,
            ready_ms,
            _given(booking.latest_pickup_ms, ready_ms + self.max_wait_ms),
            max(ready_ms, booking.earliest_dropoff_ms or 0),
            min(due_ms) if due_ms else ready_ms + self.longest_ms(direct_ms),
            booking.max_ride_ms,
            _given(booking.pickup_dwell_ms, self.dwell_ms),
            _given(booking.dropoff_dwell_ms, self.dwell_ms),
            direct_ms,
        )


def _given(value: int | None, default: int) -> int:
    return default if value is None else value
