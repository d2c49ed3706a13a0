"""What the planner answers. Times are Unix milliseconds, and money is in hundredths."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from odt_stream.network.transit.timetable import Route


class Place(NamedTuple):
    id: str
    """`stop:ID`, `station:ID`, `node:ID` or `LAT,LON`."""
    name: str
    lat: float
    lon: float
    stop: int | None = None


class Ride(NamedTuple):
    """The scheduled vehicle of a leg. Positions count its calls from 0."""

    trip_id: str
    day: date
    route: Route
    headsign: str
    from_position: int
    to_position: int
    leave_late_s: int
    arrive_late_s: int


class Leg(NamedTuple):
    mode: str
    places: Sequence[Place]
    """Both ends, and any calls between them."""
    leave_ms: int
    arrive_ms: int
    length_m: int
    cost: int = 0
    wait_ms: int = 0
    """How long before `leave_ms` a hired vehicle has to be called or unlocked."""
    ride: Ride | None = None

    @property
    def means(self) -> str:
        """What it is travelled by, as in "tram 5" or "taxi"."""
        if self.ride:
            return f"{self.ride.route.vehicle} {self.ride.route.name}".strip() or "extra trip"
        return self.mode


class Journey(NamedTuple):
    leave_ms: int
    arrive_ms: int
    cost: int
    rides: int
    """Its legs in a vehicle, which are the legs that the search counts."""
    legs: Sequence[Leg]
    criteria: tuple[int, ...]
    """What it was judged by, each the lower the better."""


class Answer(NamedTuple):
    journeys: Sequence[Journey]
    reason: str | None = None
    """Why there is none."""
    notices: Sequence[str] = ()
