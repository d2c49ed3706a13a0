"""One replay of a sweep."""

import hashlib
import re
from dataclasses import replace
from pathlib import PurePath
from typing import Any, NamedTuple, Self

from odt_stream.scenario.loading import scatter_fleet
from odt_stream.scenario.setting_groups import DEFAULT_CAPACITY
from odt_stream.scenario.settings import Settings, with_cost
from odt_stream.scenario.world import World

AXES = ("vehicles", "capacity", "range", "strategy")
"""The settings that every cell names, whether or not they vary."""

AFTER_LOADING = frozenset(
    (
        *("max_wait", "max_delay", "dwell", "stop_dwell", "detour_factor", "answer_within"),
        *("base_fare", "fare_per_km", "cost_per_km", "cost_per_hour"),
        *("report", "reauction", "idle", "cost", "rebuild_steps"),
        *("time_weight", "distance_weight", "delay_weight", "auction", "retry", "radio_period"),
        *("hosts", "loss", "duplication", "latency", "partitions", "crashes", "outage"),
        *("breakdowns", "clock_skew", "driver_faults"),
    )
)
"""Settings that no reader looks at, so that their values can share a loaded world.

Leaving one out only costs time: the inputs are then loaded for each of its values.
"""

Varied = tuple[tuple[str, Any], ...]
"""The names of further settings, each with its value as JSON has it."""

_PLAIN = re.compile(r"[a-z0-9_.-]{1,24}")
_NAME_LENGTH = 120


class Cell(NamedTuple):
    vehicles: int
    capacity: int | None
    """None leaves each vehicle of a given fleet its own seats."""
    range: float | None
    strategy: str
    seed: int
    varied: Varied = ()

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Self:
        others = sorted(values.keys() - {*AXES, "seed"})
        vehicles, capacity, range_m, strategy = (values[name] for name in AXES)
        varied = tuple((name, values[name]) for name in others)
        return cls(vehicles, capacity, range_m, strategy, values["seed"], varied)

    def as_json(self) -> dict[str, Any]:
        return self.point | {"seed": self.seed}

    @property
    def point(self) -> dict[str, Any]:
        """Its place in the grid, which its other seeds share."""
        return dict(zip(AXES, self, strict=False)) | dict(self.varied)

    @property
    def name(self) -> str:
        """It can name a folder, and no other cell has it."""
        reach = "unlimited" if self.range is None else f"{self.range:.10g}m"
        seats = f"x{self.capacity}" if self.capacity else ""
        return f"{self.vehicles}{seats}-{reach}-{self.strategy}{_slug(self.varied)}-seed{self.seed}"

    def world(self, loaded: World) -> World:
        """The world that `odt replay` would load with these settings. It shares the router."""
        changes = {name: value for name, value in self.varied if name in AFTER_LOADING}
        changes |= {name: getattr(self, name) for name in (*AXES, "seed")}
        before, fleet = loaded.settings, loaded.fleet
        if not before.vehicles:
            given = fleet[: self.vehicles]
            fleet = [replace(v, capacity=self.capacity or v.capacity) for v in given]
            changes["vehicles"] = None
            if self.capacity:
                changes["fleet"] = None
        elif has_plain_fleet(loaded):
            capacity = self.capacity or DEFAULT_CAPACITY
            fleet = scatter_fleet(loaded.router.streets, self.vehicles, capacity, self.seed)
        settings = Settings.checked(before.values() | with_cost(changes), loaded.services)
        return replace(loaded, settings=settings, fleet=fleet)


def has_plain_fleet(world: World) -> bool:
    """Whether it is generated, and no other input has changed it. A cell can then make its own."""
    settings = world.settings
    if not settings.vehicles:
        return False
    capacity = settings.capacity or DEFAULT_CAPACITY
    plain = scatter_fleet(world.router.streets, settings.vehicles, capacity, settings.seed)
    return list(world.fleet) == plain


def _slug(varied: Varied) -> str:
    """Where values have to be shortened or respelled, a digest tells them apart."""
    texts = {name: _text(value) for name, value in varied}
    slug = "".join(
        f"-{name}={re.sub(r'[^a-zA-Z0-9_.-]', '_', PurePath(text).name)[:24]}"
        for name, text in texts.items()
    )
    if len(slug) <= _NAME_LENGTH and all(map(_PLAIN.fullmatch, texts.values())):
        return slug
    return f"{slug[:_NAME_LENGTH]}-{hashlib.sha256(repr(varied).encode()).hexdigest()[:8]}"


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return str(value).lower().removesuffix(".0")
