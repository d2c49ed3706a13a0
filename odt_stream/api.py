"""The Python API: load a scenario, replay it and read the tables."""

import os
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from odt_stream.demo import town
from odt_stream.evaluation import runs, tables
from odt_stream.evaluation.audit import audit
from odt_stream.model.errors import InputError
from odt_stream.model.policies import IdleVehicle, Insertion, Policies
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.world import World
from odt_stream.services import SERVICES


class Scenario:
    """Streets, demand, a fleet and settings. `load` makes one, which can be replayed many times."""

    def __init__(self, world: World) -> None:
        self._world = world

    def drive_s(self, origin: str, destination: str, time_s: float = 0) -> float | None:
        """The fastest drive between two nodes without updates, or None if there is no way."""
        router = self._world.router
        if unknown := [node for node in (origin, destination) if node not in router.streets.index]:
            raise InputError(f"{unknown[0]!r} is not a node id.")
        ends = router.streets.index[origin], router.streets.index[destination]
        direct = router.direct(*ends, round(time_s * 1000))
        return None if direct is None else direct[0] / 1000


class Run:
    """The results of `replay`."""

    def __init__(self, folder: RunFolder, summary: dict[str, Any], keep_alive: object) -> None:
        self.summary = summary
        self._folder = folder
        self._keep_alive = keep_alive

    @cached_property
    def requests(self) -> pl.DataFrame:
        return tables.requests_table(self._folder)

    @cached_property
    def drives(self) -> pl.DataFrame:
        return tables.drives_table(self._folder)

    def audit(self) -> list[str]:
        """What is wrong with the run, which is nothing if it is sound."""
        return [violation for found in audit(self._folder).values() for violation in found]


def load(scenario: str | os.PathLike[str] | None = None, **settings: Any) -> Scenario:
    """Read a scenario file or a run folder with these settings changed, or the settings alone."""
    return Scenario(open_world(None if scenario is None else Path(scenario), settings, SERVICES))


def load_demo(**settings: Any) -> Scenario:
    """The generated town of `odt demo`, with these settings changed."""
    return Scenario(town.demo_world(settings, SERVICES))


def replay(
    scenario: Scenario,
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    bid_cost: Callable[[Insertion], float | None] | None = None,
    idle_policy: Callable[[IdleVehicle], str | None] | None = None,
) -> Run:
    """Run in virtual time. Without `out`, the run folder lasts only as long as the `Run`."""
    world = replace(scenario._world, policies=Policies(bid_cost, idle_policy))
    if bid_cost and world.settings.strategy.startswith("milp"):
        raise InputError("bid_cost needs a strategy that bids, and a MILP does not.")
    scratch = None
    if out is None:
        scratch = TemporaryDirectory(prefix="odt-")
        out, world = (
            scratch.name,
            replace(world, settings=world.settings.overridden({"report": False})),
        )
    folder = RunFolder.choose(Path(out), overwrite, SERVICES)
    return Run(folder, runs.replay(world, folder), scratch)
