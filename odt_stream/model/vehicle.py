"""Vehicles and their plans."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from odt_stream.model.request import Ride
from odt_stream.model.shifts import Shift


@dataclass(frozen=True, slots=True)
class Vehicle:
    id: str
    start: str
    capacity: int
    wheelchairs: int = 0
    cost_per_km: float | None = None
    """None takes the run's value, as does a `range_m` of None."""
    range_m: float | None = None
    shift_start_ms: int | None = None
    shift_end_ms: int | None = None
    end: str | None = None
    radius_m: float | None = None
    """This and the next two say which of a feeder's parties it sees. None takes the run's."""
    first_mile_bound_ms: int | None = None
    lead_time_ms: int | None = None
    shifts: tuple[Shift, ...] = ()
    """If it has any, it works only these, and only between `shift_start_ms` and `shift_end_ms`."""


class Stop(NamedTuple):
    """One line of a driver's plan: be at `node` at `at_ms`, leaving just in time for it.

    `via` is where a new plan takes over from the old one. `move` carries nobody: it leads to
    demand or to the depot.
    """

    action: Literal["pickup", "dropoff", "via", "move"]
    node: str
    at_ms: int
    request: str | None = None
    dwell_ms: int = 0


class Visit(NamedTuple):
    """A stop of a `Schedule`: the position of its ride, and the latest time that it may start."""

    ride: int
    pickup: bool
    latest_ms: int


@dataclass(frozen=True, slots=True)
class Schedule:
    """All that another vehicle needs to work out what a ride would cost this one."""

    vehicle: str
    node: str
    ready_ms: int
    seats_free: int
    wheelchairs_free: int
    cost_per_km: float
    end: str | None
    shift_end_ms: int | None
    rides: tuple[Ride, ...]
    visits: tuple[Visit, ...]

    def without(self, requests: Collection[str]) -> "Schedule":
        kept = [at for at, ride in enumerate(self.rides) if ride.request.id not in requests]
        visits = [v._replace(ride=kept.index(v.ride)) for v in self.visits if v.ride in kept]
        return replace(self, rides=tuple(self.rides[at] for at in kept), visits=tuple(visits))
