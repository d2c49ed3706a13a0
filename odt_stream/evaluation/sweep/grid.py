"""The cells of a sweep, and the world of each."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.runtime.opening import open_world
from odt_stream.scenario.loading import scatter_fleet
from odt_stream.scenario.setting_groups import DEFAULT_CAPACITY
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

AXES = ("vehicles", "capacity", "range", "strategy")
MAX_CELLS = 100_000


class Cell(NamedTuple):
    """One replay."""

    vehicles: int
    capacity: int | None
    """None leaves each vehicle of a given fleet its own seats."""
    range: float | None
    strategy: str
    seed: int

    @property
    def name(self) -> str:
        reach = "unlimited" if self.range is None else f"{self.range:.10g}m"
        seats = f"x{self.capacity}" if self.capacity else ""
        return f"{self.vehicles}{seats}-{reach}-{self.strategy}-seed{self.seed}"

    def world(self, base: World) -> World:
        """The world that `odt replay` would load with these settings. It shares the router."""
        changes = self._asdict()
        if base.settings.vehicles:
            capacity = self.capacity or DEFAULT_CAPACITY
            fleet = scatter_fleet(base.router.streets, self.vehicles, capacity, self.seed)
        else:
            given = base.fleet[: self.vehicles]
            fleet = [replace(v, capacity=self.capacity or v.capacity) for v in given]
            changes["vehicles"] = None
            if self.capacity:
                changes["fleet"] = None
        settings = Settings.checked(base.settings.values() | changes, base.services)
        return replace(base, settings=settings, fleet=fleet)


def open_grid(
    scenario: Path | None,
    changes: Mapping[str, Any],
    axes: Mapping[str, Sequence[Any]],
    seeds: int,
    services: Services,
) -> tuple[World, list[Cell]]:
    """An axis that is left out keeps the scenario's value. Seeds count on from its seed."""
    values: dict[str, list[Any]] = {}
    cells = seeds
    for name, given in axes.items():
        checked = (getattr(Settings.checked({name: value}, services), name) for value in given)
        values[name] = list(dict.fromkeys(checked))
        cells *= len(values[name])
    if cells > MAX_CELLS:
        raise InputError(f"The grid has {cells:,} runs, and the limit is {MAX_CELLS:,}.")
    largest = {}
    if "vehicles" in values:
        values["vehicles"].sort()
        largest["vehicles"] = values["vehicles"][-1]
    world = open_world(scenario, {**changes, **largest}, services)
    settings = world.settings
    unswept: dict[str, list[Any]] = {
        "vehicles": [len(world.fleet)],
        "capacity": [settings.capacity or (DEFAULT_CAPACITY if settings.vehicles else None)],
        "range": [settings.range],
        "strategy": [settings.strategy],
    }
    values = unswept | values
    # One seed of everything comes first, so that an interrupted sweep covers the whole grid.
    return world, [
        Cell(vehicles, capacity, range_m, strategy, seed)
        for seed in range(settings.seed, settings.seed + seeds)
        for strategy, range_m, capacity, vehicles in product(*(values[n] for n in AXES[::-1]))
    ]
