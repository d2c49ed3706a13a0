"""What a traveller wants of one itinerary, and how they weigh it."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.journeys.query import MAX_LEGS, Traveller
from odt_stream.journeys.query import MODES as PLANNER_MODES
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Floats
from odt_stream.network.places import Place

MODES = (*PLANNER_MODES, "own-car", "own-bike")
MAX_WINDOW_MS = 6 * 3_600_000
STEP_MS = 300_000
"""A leg with no timetable can begin this often, counted from the earliest departure."""
UNIT = 1000
"""Solvers count cost in whole thousandths, so that their sums are exact."""

# For each mode: the discomfort of a minute, and the grams of CO2 of a kilometre.
_DISCOMFORT, _CO2_G = np.array(
    [(1, 0), (0.3, 50), (0, 200), (0, 200), (0.15, 110), (0.1, 160), (0.7, 0), (0.1, 160), (0.7, 0)]
).T
_WAITING, _CHANGE = 0.5, 5


class Criteria(NamedTuple):
    """Minutes, money, discomfort in minutes on foot, and CO2 in 100 g. Each may be an array."""

    time: ArrayLike = 0
    money: ArrayLike = 0
    comfort: ArrayLike = 0
    co2: ArrayLike = 0

    @classmethod
    def of_leg(
        cls, mode: ArrayLike, time_ms: ArrayLike, fare: ArrayLike, length_m: ArrayLike
    ) -> Self:
        """`mode` is a position in `MODES`, and the fare is in hundredths."""
        minutes, mode = np.divide(time_ms, 60_000), np.asarray(mode)
        co2 = _CO2_G[mode] * np.divide(length_m, 100_000)
        return cls(minutes, np.divide(fare, 100), _DISCOMFORT[mode] * minutes, co2)

    @classmethod
    def of_change(cls, gap_ms: ArrayLike, walk_ms: ArrayLike) -> Self:
        """From one vehicle to the next."""
        minutes, walking = np.divide(gap_ms, 60_000), np.divide(walk_ms, 60_000)
        return cls(minutes, comfort=_CHANGE + walking + _WAITING * (minutes - walking))

    @classmethod
    def of_end(cls, gap_ms: ArrayLike, walk_ms: ArrayLike) -> Self:
        """To the first vehicle, or from the last. A wait before setting off costs only time."""
        return cls(np.divide(gap_ms, 60_000), comfort=np.divide(walk_ms, 60_000))


class Weights(NamedTuple):
    """On each of the criteria. They add up to 1."""

    time: float
    money: float
    comfort: float
    co2: float

    @classmethod
    def parse(cls, text: str) -> "Weights":
        """A profile's name, or pairs such as `time=3,money=1`, which are scaled to add up to 1."""
        if profile := PROFILES.get(text.strip().lower()):
            return profile
        given = dict.fromkeys(cls._fields, 0.0)
        for pair in text.replace(",", " ").split():
            name, _, number = pair.partition("=")
            try:
                given[name] += float(number)
            except (KeyError, ValueError):
                raise InputError(
                    f'The weights "{text}" are neither {", ".join(PROFILES)}, '
                    "nor like time=3,money=1,comfort=1,co2=0."
                ) from None
        total = sum(given.values())
        if not 0 < total < math.inf or min(given.values()) < 0:
            raise InputError(f'The weights "{text}" must be 0 or more, and not all 0.')
        return cls(*(weight / total for weight in given.values()))

    def cost(self, criteria: Criteria) -> Floats:
        terms = (np.multiply(weight, c) for weight, c in zip(self, criteria, strict=True))
        return np.rint(UNIT * sum(terms, np.zeros(())))

    def most_ms(self, cost: float) -> float:
        """How long an itinerary of this cost can take, given that each of its parts is rounded."""
        return (max(cost, 0) + 2 * MAX_LEGS) / UNIT / self.time * 60_000 if self.time else math.inf


PROFILES = {
    "balanced": Weights(0.5, 0.2, 0.2, 0.1),
    "time": Weights(0.94, 0.02, 0.02, 0.02),
    "money": Weights(0.1, 0.86, 0.02, 0.02),
    "comfort": Weights(0.2, 0.05, 0.73, 0.02),
    "co2": Weights(0.1, 0.02, 0.02, 0.86),
}


class Aboard(NamedTuple):
    """A traveller who is on a scheduled vehicle can only choose where to leave it."""

    run: int
    position: int
    """Of the call at which they boarded."""
    now_ms: int


@dataclass(frozen=True)
class ItineraryRequest:
    """Times are Unix milliseconds."""

    origin: Place
    destination: Place
    from_ms: int
    by_ms: int
    traveller: Traveller = Traveller()  # noqa: RUF009  (it is frozen)
    weights: Weights = PROFILES["balanced"]
    car: Place | None = None
    """Where the traveller's own was left."""
    bike: Place | None = None
    destination_parking: float | None = None
    """The fee for leaving the car at the destination, if one can."""
    passes: frozenset[str] = frozenset()
    """The modes, and the ids and names of routes, that are paid for already."""
    slots: int = 5
    may_walk: bool = False
    """Whether walking all the way counts as an itinerary."""
    aboard: Aboard | None = None

    def __post_init__(self) -> None:
        if self.by_ms <= self.from_ms:
            raise InputError("The latest arrival must be after the earliest departure.")
        if self.by_ms - self.from_ms > MAX_WINDOW_MS:
            raise InputError("The latest arrival must be within 6 hours of the earliest departure.")
        if not 1 <= self.slots <= MAX_LEGS:
            raise InputError(f"There are {self.slots} slots, and must be from 1 to {MAX_LEGS}.")
        if not 0 <= (self.destination_parking or 0) <= 100_000:
            raise InputError("The fee for parking must be from 0 to 100,000.")
