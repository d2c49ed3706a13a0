"""The feeder's settings."""

from dataclasses import dataclass
from typing import Literal

from odt_stream.model.settings import SettingGroup, amount, setting

Solver = Literal["dpop", "milp"]
MAX_PICKUPS = 6


@dataclass(frozen=True)
class FeederSettings(SettingGroup):
    title = "Feeder"

    airport: str | None = setting(None, "PLACE", "The hub to whose trains shared taxis connect.")
    line: tuple[str, ...] = setting((), "ROUTE", "Only this route counts as the hub's trains.")
    radius: float = amount(4000, "METRES", "A taxi sees the doors within this distance.")
    first_mile_bound: float = amount(1800, "S", "It sees only first miles at least this long.")
    lead_time: float = amount(1800, "S", "It sets off at most this long before the train.")
    transfer_buffer: float = setting(300, "S", "The time between taxi and train.", ge=0, le=7200)
    first_mile_walk: float = setting(5000, "METRES", "The longest walk at a door.", ge=0, le=20_000)
    max_pickups: int = setting(3, "N", "The most doors on one trip.", ge=1, le=MAX_PICKUPS)
    pool: int = setting(10, "N", "How many trips each taxi offers, or 0 for all.", ge=0, le=1000)
    solver: Solver = setting("dpop", "NAME", "How trips are assigned to taxis.")
    dpop_memory: float = setting(256, "MB", "Beyond this, DPOP's search is bounded.", gt=0, le=1e5)

    def is_in_use(self) -> bool:
        return self.airport is not None
