"""What drivers and riders ask for, and the answers. Times are Unix milliseconds."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from odt_stream.journeys.journey import Leg
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Floats

ANY_TRANSIT = "transit*"


@dataclass(frozen=True)
class Nearby:
    """Wherever the rider could get in some minutes, on leaving a place at their own departure."""

    minutes: float
    around: str | None = None
    """The rider's own origin or destination, if None."""

    def __post_init__(self) -> None:
        if not 0 <= self.minutes <= 1440:
            raise InputError(f"An area has {self.minutes:g} minutes, and must have 0 to 1,440.")


class Shapes(NamedTuple):
    """Polygons, each as rings of latitudes and longitudes. A ring within a ring is a hole."""

    polygons: Sequence[Sequence[Floats]]


Area = Nearby | Shapes | None


@dataclass(frozen=True)
class Offer:
    """A driver's trip, with one seat to spare."""

    origin: str
    destination: str
    at_ms: int
    max_detour_s: float | None = None
    """How much longer than alone the trip may take, waiting included."""

    def __post_init__(self) -> None:
        if self.max_detour_s is not None and not 0 <= self.max_detour_s <= 86_400:
            raise InputError(
                f"The longest detour is {self.max_detour_s:g} s, and must be from 0 to 86,400."
            )


@dataclass(frozen=True)
class Request:
    """A rider's trip. The patterns say which vehicles they may take before and after the car."""

    origin: str
    destination: str
    at_ms: int
    pickup_area: Area = None
    dropoff_area: Area = None
    before: str = ANY_TRANSIT
    after: str = ANY_TRANSIT


class Stretch(NamedTuple):
    """A leg, and the nodes that it passes on the streets for its mode."""

    leg: Leg
    nodes: Sequence[int]


class Path(NamedTuple):
    leave_ms: int
    arrive_ms: int
    stretches: Sequence[Stretch]


class Paths(NamedTuple):
    rider_to_pickup: Path
    driver_to_pickup: Path
    shared: Path
    driver_from_dropoff: Path
    rider_from_dropoff: Path


class Carpool(NamedTuple):
    cost_ms: int
    """Both people's time from departure to arrival."""
    pickup: int
    dropoff: int
    """With the pickup, a car node. They are the same if it is best not to ride together at all."""
    paths: Paths

    @property
    def driver_ms(self) -> int:
        return self.paths.driver_from_dropoff.arrive_ms - self.paths.driver_to_pickup.leave_ms

    @property
    def rider_ms(self) -> int:
        return self.cost_ms - self.driver_ms
