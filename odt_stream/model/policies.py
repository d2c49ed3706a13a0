"""Decisions that users may take over with functions of their own. Times here are in seconds."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Trip:
    """A request that a vehicle has heard. Its places are node ids."""

    id: str
    origin: str
    destination: str
    seats: int
    wheelchairs: int
    earliest_pickup_s: float


@dataclass(frozen=True, slots=True)
class Insertion:
    """A vehicle's cheapest way to add a trip to its schedule while keeping every promise."""

    vehicle: str
    trip: Trip
    cost_s: float
    """What the vehicle would bid under the run's weights."""
    pickup_s: float
    dropoff_s: float
    stops: int
    """How many the schedule had before."""


@dataclass(frozen=True, slots=True)
class IdleVehicle:
    """A vehicle that is standing with nothing to do."""

    vehicle: str
    node: str
    time_s: float
    heard: tuple[Trip, ...]
    """The last trips that it heard announced, oldest first."""


@dataclass(frozen=True, slots=True)
class Policies:
    bid_cost: Callable[[Insertion], float | None] | None = None
    """What to bid, in seconds, or None to stay out."""
    idle_policy: Callable[[IdleVehicle], str | None] | None = None
    """The node to drive to, or None to stay."""
