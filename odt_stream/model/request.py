"""What riders ask for, and what they are promised."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

from odt_stream.model.units import DAY_MS

Direction = Literal["to_hub", "from_hub"]
Status = Literal["served", "rejected", "cancelled", "no_show", "invalid"]

MAX_AHEAD_MS = 100 * DAY_MS
"""How far ahead a client may book, and how far ahead a vehicle lays out its shifts."""


@dataclass(frozen=True, slots=True)
class Booking:
    """One row of demand as it was given. The run's rules fill in what it leaves open."""

    row: int
    """Position among the rows of demand, from 0."""
    id: str
    time_ms: int
    origin: str
    destination: str
    seats: int = 1
    wheelchairs: int = 0
    earliest_pickup_ms: int | None = None
    latest_pickup_ms: int | None = None
    earliest_dropoff_ms: int | None = None
    latest_dropoff_ms: int | None = None
    max_ride_ms: int | None = None
    pickup_dwell_ms: int | None = None
    dropoff_dwell_ms: int | None = None
    cancel_ms: int | None = None
    no_show: bool = False
    feeder: Direction | None = None
    """Which way it goes if it is a party of the feeder. Its times at the hub are the train's."""
    arrive_by_ms: int | None = None
    leave_ms: int | None = None
    """When to be ready so as to arrive by then. The source works it out from the run's limits."""
    door_to_door: bool = False

    @property
    def ready_ms(self) -> int:
        """When the rider can first be picked up. Waits and delays count from here."""
        return max(self.time_ms, self.earliest_pickup_ms or 0, self.leave_ms or 0)

    @property
    def wanted_ms(self) -> int:
        """The time that the rider asked for, whether that is of the pickup or the arrival."""
        return max(self.time_ms, self.earliest_pickup_ms or self.arrive_by_ms or 0)

    def problem(self) -> str:
        """Why it makes no sense whatever the fleet, or nothing if it does."""
        if self.feeder == "to_hub" and self.latest_dropoff_ms is None:
            return "latest_dropoff is empty, and must say when to be at the airport"
        if self.origin == self.destination and not self.feeder:
            return f'the origin and the destination are the same node, "{self.origin}"'
        if self.seats + self.wheelchairs == 0:
            return "seats is 0, and there is no wheelchair either"
        if self.latest_pickup_ms is not None and self.latest_pickup_ms < self.ready_ms:
            return "latest_pickup is before the rider is ready"
        if self.latest_dropoff_ms is not None and self.latest_dropoff_ms < self.ready_ms:
            return "latest_dropoff is before the rider is ready"
        if self.arrive_by_ms is not None and self.arrive_by_ms < self.ready_ms:
            return "arrive_by is before the rider is ready"
        if self.cancel_ms is not None and self.cancel_ms < self.time_ms:
            return "cancel_time is before the request was made"
        return ""


@dataclass(frozen=True, slots=True)
class BadRow:
    """A row of demand that cannot be a booking, with its cells as they were written."""

    row: int
    id: str
    reason: str
    time_ms: int | None = None
    origin: str = ""
    destination: str = ""
    seats: str = ""


class MeetingPoint(NamedTuple):
    """A place to get in or out, with the walk between it and the rider's door."""

    node: str
    walk_ms: int
    walk_m: int


@dataclass(frozen=True, slots=True)
class Walks:
    """Where a rider who walks may get in and out, the nearest first. No node is in both lists."""

    pickups: tuple[MeetingPoint, ...]
    dropoffs: tuple[MeetingPoint, ...]
    ideal_ms: int | None = None
    """Once one of each is chosen: the drop-off that would be as good as a direct ride."""


@dataclass(frozen=True, slots=True)
class Request:
    """A ride as vehicles hear of it. Its windows and ride limit are the promise.

    A stop's time is when its dwell starts, so the ride time includes the dwell at the pickup.
    """

    id: str
    origin: str
    destination: str
    seats: int
    wheelchairs: int
    earliest_pickup_ms: int
    latest_pickup_ms: int
    earliest_dropoff_ms: int
    latest_dropoff_ms: int
    max_ride_ms: int | None
    pickup_dwell_ms: int
    dropoff_dwell_ms: int
    direct_ms: int = 0
    """The time of a direct ride, which the rider's delay is measured against."""
    walks: Walks | None = None

    @property
    def has_choice(self) -> bool:
        """Whether its ends and times are still those of the rider's doors, and not of stops."""
        return self.walks is not None and self.walks.ideal_ms is None

    @property
    def stops(self) -> tuple[str, str] | None:
        """The meeting points, if they have been chosen."""
        return None if self.walks is None or self.has_choice else (self.origin, self.destination)

    @property
    def ideal_ms(self) -> int:
        """The drop-off time that delay counts from."""
        if self.walks and self.walks.ideal_ms is not None:
            return self.walks.ideal_ms
        return max(self.earliest_pickup_ms + self.direct_ms, self.earliest_dropoff_ms)

    def between(self, pickup: MeetingPoint, dropoff: MeetingPoint, told_ms: int) -> "Request":
        """The ride between two meeting points. The rider cannot set off before being told where."""
        return replace(
            self,
            origin=pickup.node,
            destination=dropoff.node,
            earliest_pickup_ms=max(self.earliest_pickup_ms, told_ms) + pickup.walk_ms,
            earliest_dropoff_ms=self.earliest_dropoff_ms - dropoff.walk_ms,
            latest_dropoff_ms=self.latest_dropoff_ms - dropoff.walk_ms,
            walks=Walks((pickup,), (dropoff,), self.ideal_ms - dropoff.walk_ms),
        )

    def at_nearest_stops(self, told_ms: int) -> "Request":
        """With the shortest walks, if its stops are still to be chosen."""
        if self.walks is None or not self.has_choice:
            return self
        return self.between(self.walks.pickups[0], self.walks.dropoffs[0], told_ms)

    def lateness_ms(self, pickup_ms: int, dropoff_ms: int) -> int:
        """The most by which a ride at these times misses a limit, or 0."""
        too_long_ms = 0 if self.max_ride_ms is None else dropoff_ms - pickup_ms - self.max_ride_ms
        return max(
            0, pickup_ms - self.latest_pickup_ms, dropoff_ms - self.latest_dropoff_ms, too_long_ms
        )


@dataclass(frozen=True, slots=True)
class Ride:
    """A request that a vehicle holds."""

    request: Request
    version: int
    """Rises with each new holder."""
    previous: str | None = None
    """The vehicle that it came from, and to which no trade returns it."""
    cleared: bool = False
    """Whether it is closed to trading."""
