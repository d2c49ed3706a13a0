"""What a traveller asks for."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from odt_stream.model.errors import InputError
from odt_stream.network.places import Place

HAILED = ("taxi", "ride-hail", "shared-ride")
SHARED = ("car-share", "bike-share")
MODES = ("walk", "transit", *HAILED, *SHARED)
MAX_LEGS = 15


def _check(name: str, value: float | None, low: float, high: float) -> None:
    if value is not None and not low <= value <= high:
        raise InputError(f"{name} is {value:g}, and must be from {low:g} to {high:,g}.")


def parse_modes(names: Iterable[str]) -> frozenset[str]:
    modes = frozenset(name.strip() for name in names)
    if unknown := sorted(modes - {*MODES, "all"}):
        raise InputError(f'"{unknown[0]}" is not a mode. Choose from {", ".join(MODES)} and all.')
    return frozenset(MODES) if "all" in modes else modes


@dataclass(frozen=True)
class Traveller:
    """Which parts of the network somebody can use."""

    modes: frozenset[str] = frozenset({"walk", "transit", *SHARED})
    max_walk_m: float = 2000
    """For each leg on foot."""
    walk_speed_mps: float = 1.4
    min_transfer_s: float = 60
    """From one scheduled vehicle to the next, walk included, unless the feed has a rule."""
    wheelchair: bool = False
    avoided_routes: frozenset[str] = frozenset()

    def __post_init__(self) -> None:
        _check("The longest walk", self.max_walk_m, 0, 100_000)
        _check("The walking speed", self.walk_speed_mps, 0.1, 10)
        _check("The least time to change", self.min_transfer_s, 0, 86_400)

    def changed_by(self, message: Any) -> "Traveller":
        """With the limits that an ask for a journey or an itinerary sets."""
        numbers = "max_walk_m", "walk_speed_mps", "min_transfer_s"
        return replace(
            self,
            modes=self.modes if message.modes is None else parse_modes(message.modes),
            wheelchair=self.wheelchair or message.wheelchair,
            avoided_routes=self.avoided_routes.union(message.avoid_routes),
            **{name: value for name in numbers if (value := getattr(message, name)) is not None},
        )

    @property
    def reach_m(self) -> float:
        return self.max_walk_m if "walk" in self.modes else 0


@dataclass(frozen=True)
class Dmlc:
    """Asks for the search over all departure times, on a grid."""

    step_s: float = 30
    span_s: float = 0
    """Also give the journeys that leave up to this much later, or arrive this much earlier."""
    ratio: float | None = None
    """Leave out what takes more than 1 + ratio times as long as the fastest journey."""
    epsilon: float = 0
    buckets: tuple[float, float, int] | None = None
    """Their sizes in seconds, money and legs."""

    def __post_init__(self) -> None:
        _check("The step", self.step_s, 1, 3600)
        _check("The span of times", self.span_s, 0, 43_200)
        _check("The ratio", self.ratio, 0, 1000)
        _check("Epsilon", self.epsilon, 0, 10)
        for size in self.buckets or ():
            _check("A bucket's size", size, 0, 1_000_000)


@dataclass(frozen=True)
class Query:
    origin: Place
    destination: Place
    at_ms: int
    """Unix time."""
    arrive_by: bool = False
    traveller: Traveller = Traveller()
    fastest: bool = False
    """Only the earliest arrival, or the latest departure, by its fewest legs."""
    slack_s: float = 1800
    """How much slower than the fastest journey by walking and transit the others may be."""
    max_legs: int | None = None
    """Without it, five legs in vehicles, or as many as the fastest journey needs."""
    dmlc: Dmlc | None = None

    def __post_init__(self) -> None:
        _check("The slack", self.slack_s, 0, 86_400)
        _check("The number of legs", self.max_legs, 0, MAX_LEGS)
        if not 0 <= self.at_ms < 2**45:
            raise InputError("The time must be between the years 1970 and 3000.")
