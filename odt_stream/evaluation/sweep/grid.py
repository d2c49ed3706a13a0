"""The cells of a sweep, and the worlds that they need. All are loaded before any cell is run."""

import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from odt_stream.evaluation.sweep.axes import NOT_SET, checked_values
from odt_stream.evaluation.sweep.cell import AXES, Cell, Varied, has_plain_fleet
from odt_stream.evaluation.sweep.worlds import Worlds, loading_settings
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.setting_groups import DEFAULT_CAPACITY
from odt_stream.scenario.world import World

MAX_CELLS = 100_000

_Axes = dict[str, list[Any]]


class Grid(NamedTuple):
    worlds: Worlds
    cells: list[Cell]


def open_grid(
    scenario: Path | None,
    changes: Mapping[str, Any],
    axes: Mapping[str, Sequence[Any]],
    seeds: int,
    services: Services,
    redraw: bool = False,
) -> Grid:
    """An axis that is left out keeps the scenario's value. Seeds count on from its seed.

    With `redraw`, each seed draws all that is random in the demand, as it always does with `od`.
    """
    values = {name: checked_values(name, given, services) for name, given in axes.items()}
    _check(scenario, changes, values, seeds, services)
    if "vehicles" in values:
        values["vehicles"].sort()
    loader = _Loader(scenario, changes, values, seeds, services, redraw)
    others = sorted(values.keys() - {*AXES, "seed"})
    cells: list[Cell] = []
    with _each_notice_once():
        for chosen in product(*(values[name] for name in others)):
            cells += loader.cells(tuple(zip(others, chosen, strict=True)))
    assert loader.worlds
    # One seed of everything comes first, so that an interrupted sweep covers the whole grid.
    return Grid(loader.worlds, sorted(cells, key=lambda cell: cell.seed))


def _check(
    scenario: Path | None, changes: Mapping[str, Any], values: _Axes, seeds: int, services: Services
) -> None:
    cells = math.prod(map(len, values.values())) * (1 if "seed" in values else seeds)
    if cells > MAX_CELLS:
        raise InputError(f"The grid has {cells:,} runs, and the limit is {MAX_CELLS:,}.")
    if twice := [name for name in values if name in changes]:
        raise InputError(f"{twice[0]} is both varied and given by its own flag. Leave one out.")
    unset = [name for name, each in values.items() if None in each]
    if "vehicles" in unset:
        raise InputError(f"Each value of vehicles must be a number, and not {NOT_SET}.")
    if unset and scenario and scenario.is_dir():
        recorded = RunFolder.open(scenario, services).settings
        kept = *recorded.file_names(), "battery_kwh", "kwh_per_km"
        for name in unset:
            if name in kept and recorded.values()[name]:
                raise InputError(
                    f"A recorded run keeps its own {name}, so that cannot be {NOT_SET}. "
                    "Sweep the files that the run was made from."
                )


class _Loader:
    """Loads a world as `odt replay` does, but only for a cell that can share none so far."""

    def __init__(
        self,
        scenario: Path | None,
        changes: Mapping[str, Any],
        values: _Axes,
        seeds: int,
        services: Services,
        redraw: bool,
    ) -> None:
        self.worlds: Worlds | None = None
        self._scenario, self._changes, self._services = scenario, changes, services
        self._values, self._seeds, self._redraw = values, seeds, redraw
        self._grids: dict[Varied, list[Cell]] = {}

    def cells(self, varied: Varied) -> list[Cell]:
        loading = loading_settings(varied)
        if loading not in self._grids:
            self._grids[loading] = self._load_all(varied)
        return [cell._replace(varied=varied) for cell in self._grids[loading]]

    def _load_all(self, varied: Varied) -> list[Cell]:
        values = self._values
        first = {name: values[name][-1] for name in ("vehicles",) if name in values}
        first |= {name: values[name][0] for name in ("seed",) if name in values}
        world = self._load(varied, first)
        settings, depends_on = world.settings, self._depends_on(world)
        seats = DEFAULT_CAPACITY if settings.vehicles else None
        own = len(world.fleet), settings.capacity or seats, settings.range, settings.strategy
        axes = {name: values.get(name, [value]) for name, value in zip(AXES, own, strict=True)}
        axes["capacity"] = list(dict.fromkeys(each or seats for each in axes["capacity"]))
        cells = [
            Cell(vehicles, capacity, range_m, strategy, seed, varied)
            for seed in values.get("seed", range(settings.seed, settings.seed + self._seeds))
            for strategy, range_m, capacity, vehicles in product(*(axes[n] for n in AXES[::-1]))
        ]
        worlds = self.worlds = self.worlds or Worlds(settings)
        worlds.add(Cell(*own, settings.seed, varied), world, depends_on)
        del world
        for cell in cells:
            if cell not in worlds:
                more = {name: getattr(cell, name) for name in depends_on}
                worlds.add(cell, self._load(varied, first | more), depends_on)
        return cells

    def _depends_on(self, world: World) -> tuple[str, ...]:
        """The fields of a cell that change what is loaded, beyond what the cell can do itself."""
        settings = world.settings
        if settings.vehicles and not has_plain_fleet(world):
            return "seed", "vehicles", "capacity"
        by_zone = settings.demand and (settings.zones or world.router.streets.zones)
        is_drawn = settings.od or (self._redraw and (settings.synthetic_demand or by_zone))
        return ("seed",) if is_drawn else ()

    def _load(self, varied: Varied, more: Mapping[str, Any]) -> World:
        changes = {**self._changes, **dict(varied), **more}
        try:
            return open_world(self._scenario, changes, self._services)
        except InputError as error:
            texts = [f"{name}={NOT_SET if value is None else value}" for name, value in varied]
            if not texts:
                raise
            raise InputError(f"With {', '.join(texts)}: {error}") from None


@contextmanager
def _each_notice_once() -> Iterator[None]:
    """A file that is read for several cells would have its bad rows reported each time."""
    first: dict[str, logging.LogRecord] = {}

    def is_new(record: logging.LogRecord) -> bool:
        return first.setdefault(record.getMessage(), record) is record

    handlers = list(logging.getLogger("odt_stream").handlers)
    for handler in handlers:
        handler.addFilter(is_new)
    try:
        yield
    finally:
        for handler in handlers:
            handler.removeFilter(is_new)
