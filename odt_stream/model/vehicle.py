"""Vehicles and their plans."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from odt_stream.model.charging import Battery, Range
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
    battery: Battery | None = None


class Stop(NamedTuple):
    """One line of a driver's plan: be at `node` at `at_ms`, leaving just in time for it.

    `via` is where a new plan takes over from the old one. `move` carries nobody: it leads to
    demand or to a depot. A `break` or a `charge` ends as planned, even if it began late.
    """

    action: Literal["pickup", "dropoff", "via", "move", "break", "charge"]
    node: str
    at_ms: int
    request: str | None = None
    dwell_ms: int = 0

    @property
    def is_pause(self) -> bool:
        return self.action in ("break", "charge")

    def is_over(self, now_ms: int) -> bool:
        """Whether it is a break or a charge whose time has gone by."""
        return self.is_pause and self.at_ms + self.dwell_ms <= now_ms

    def begun_at(self, at_ms: int) -> "Stop":
        lost_ms = 0 if self.request else at_ms - self.at_ms
        return self._replace(at_ms=at_ms, dwell_ms=max(self.dwell_ms - lost_ms, 0))


class Visit(NamedTuple):
    """A stop of a `Schedule`: the position of its ride, and the latest time that it may start."""

    ride: int
    pickup: bool
    latest_ms: int


class InternalStop(NamedTuple):
    """A stop of a `Schedule` that serves no rider, and at which nobody may be on board."""

    kind: Literal["break", "charge", "shift_end", "shift_start"]
    node: str | None
    """None for wherever the stop before it was."""
    earliest_ms: int
    latest_ms: int
    dwell_ms: int = 0
    after: int = 0
    """How many of the schedule's visits come before it."""
    cm_per_s: int = 0
    """The range that a charge adds."""
    begun: bool = False
    preferred_ms: int | None = None
    """A break waits until then if no later stop is the later for it."""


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
    internal: tuple[InternalStop, ...] = ()
    """With shifts among these, `end` and `shift_end_ms` are those of the last."""
    battery: Range | None = None

    def stops(self) -> list[Visit | InternalStop]:
        """Both kinds, in their order."""
        stops: list[Visit | InternalStop] = list(self.visits)
        for number, stop in enumerate(self.internal):
            stops.insert(stop.after + number, stop)
        return stops

    def waiting(self) -> list[Ride]:
        """The rides whose pickups are still to come."""
        return [self.rides[visit.ride] for visit in self.visits if visit.pickup]

    def on_board(self) -> set[str]:
        """The ids of the others."""
        return {r.request.id for r in self.rides} - {r.request.id for r in self.waiting()}

    def empty_positions(self) -> Iterator[int]:
        """The positions among `stops` at which nobody is on board."""
        aboard, stops = sum(-1 if visit.pickup else 1 for visit in self.visits), self.stops()
        for at, stop in enumerate(stops):
            if not aboard:
                yield at
            if isinstance(stop, Visit):
                aboard += 1 if stop.pickup else -1
        yield len(stops)

    def with_stops(
        self, rides: Sequence[Ride], stops: Sequence[Visit | InternalStop]
    ) -> "Schedule":
        visits: list[Visit] = []
        internal = []
        for stop in stops:
            if isinstance(stop, Visit):
                visits.append(stop)
            else:
                internal.append(stop._replace(after=len(visits)))
        return replace(self, rides=tuple(rides), visits=tuple(visits), internal=tuple(internal))

    def with_trip(self, at: int, rides: Sequence[Ride], visits: Sequence[Visit]) -> "Schedule":
        """With some more rides, whose visits go before this position among `stops`."""
        stops = self.stops()
        stops[at:at] = (visit._replace(ride=len(self.rides) + visit.ride) for visit in visits)
        return self.with_stops((*self.rides, *rides), stops)

    def without(self, requests: Collection[str]) -> "Schedule":
        kept = [at for at, ride in enumerate(self.rides) if ride.request.id not in requests]
        stops = [
            stop._replace(ride=kept.index(stop.ride)) if isinstance(stop, Visit) else stop
            for stop in self.stops()
            if not isinstance(stop, Visit) or stop.ride in kept
        ]
        return self.with_stops([self.rides[at] for at in kept], stops)
