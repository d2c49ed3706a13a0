"""Batteries and chargers."""

from dataclasses import dataclass
from typing import NamedTuple

RESERVE_SHARE = 0.05
"""No plan counts on this share of a battery. It is there for detours and a late start at a plug."""


@dataclass(frozen=True, slots=True)
class Battery:
    kwh: float
    kwh_per_km: float
    charge: float = 1.0
    """The share that it holds at the start."""

    def range_cm(self, kwh: float) -> int:
        return int(kwh / self.kwh_per_km * 100_000)


@dataclass(frozen=True, slots=True)
class Charger:
    id: str
    node: str
    plugs: int
    power_kw: float
    """Of each plug."""


class Range(NamedTuple):
    """A battery as a schedule counts it: in the distance that it is good for."""

    left_cm: int
    full_cm: int
    floor_cm: int
    """What must be left at every stop. It is the reserve, unless a detour has eaten into that."""
