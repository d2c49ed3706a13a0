"""What the planner answers. Times are Unix milliseconds, and money is in hundredths."""

from collections.abc import Iterable, Sequence
from datetime import date
from typing import NamedTuple

from odt_stream.network.places import Place
from odt_stream.network.transit.timetable import Route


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
    """How long before `leave_ms` an on-demand vehicle has to be called or unlocked."""
    ride: Ride | None = None

    @property
    def means(self) -> str:
        """What it is travelled by, as in "tram 5" or "taxi"."""
        if self.ride:
            return f"{self.ride.route.vehicle} {self.ride.route.name}".strip() or "extra trip"
        return self.mode

    def shifted(self, by_ms: int) -> "Leg":
        return self._replace(leave_ms=self.leave_ms + by_ms, arrive_ms=self.arrive_ms + by_ms)


class Journey(NamedTuple):
    leave_ms: int
    arrive_ms: int
    cost: int
    rides: int
    """Its legs in a vehicle, which are the legs that the search counts."""
    legs: Sequence[Leg]
    criteria: tuple[int, ...]
    """What it was judged by, each the lower the better."""


def undominated(journeys: Iterable[Journey]) -> list[Journey]:
    """Those that no other matches or beats on every criterion, in order of the criteria."""
    kept: list[Journey] = []
    for journey in sorted(journeys, key=lambda journey: journey.criteria):
        mine = journey.criteria
        if not any(all(map(int.__le__, other.criteria, mine)) for other in reversed(kept)):
            kept.append(journey)
    return kept


class Answer(NamedTuple):
    journeys: Sequence[Journey]
    reason: str | None = None
    """Why there is none."""
    notices: Sequence[str] = ()
