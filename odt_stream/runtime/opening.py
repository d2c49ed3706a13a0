"""Opens whatever a user names as the thing to run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from odt_stream.formats.instances import is_instance, read_instance
from odt_stream.formats.tables.demand import Demand
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.runtime.storage.recorded_world import recorded_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.loading import load_world, resized
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World


def open_world(
    scenario: Path | None, changes: dict[str, Any], services: Services, needs_demand: bool = True
) -> World:
    """The world of a scenario, instance or run folder with `changes`, or of the changes alone."""
    demand = None if needs_demand else Demand([], [])
    if scenario is None:
        return load_world(Settings.checked(changes, services), demand=demand)
    if scenario.is_dir():
        return recorded_world(RunFolder.open(scenario, services), changes)
    if not scenario.exists():
        raise InputError(f"{scenario} does not exist.")
    if scenario.name.lower().endswith((".xml", ".xml.gz")):
        return _matsim_world(scenario, changes, services, needs_demand)
    if is_instance(scenario):
        return _instance_world(scenario, changes, services)
    return load_world(Settings.from_toml(scenario, services).overridden(changes), demand=demand)


def _instance_world(path: Path, changes: dict[str, Any], services: Services) -> World:
    """All demand is known from the start, so an idle vehicle has nothing to move towards.

    The instances ask for the least driving, whatever the riders' delay.
    """
    if "network" in changes:
        raise InputError(f"{path} brings its own streets. Leave out --network.")
    streets, demand, fleet = read_instance(path)
    settings = Settings.checked({"idle": "stay", "cost": "weights"} | changes, services)
    if settings.vehicles:
        fleet = [replace(fleet[0], id=f"v{n}") for n in range(settings.vehicles)]
        settings = replace(settings, vehicles=None)
    return load_world(settings, streets, demand, resized(fleet, settings))


def _matsim_world(
    path: Path, changes: dict[str, Any], services: Services, needs_demand: bool
) -> World:
    from odt_stream.formats.matsim.reader import MatsimScenario

    if "network" in changes:
        raise InputError(f"{path} brings its own streets. Leave out --network.")
    scenario = MatsimScenario(path)
    settings = Settings.checked(scenario.settings(), services, f"{path}: ").overridden(changes)
    fleet = None if settings.fleet or settings.vehicles else resized(scenario.fleet(), settings)
    demand = None if needs_demand else Demand([], [])
    if not (settings.demand or settings.synthetic_demand or settings.od):
        demand = scenario.demand(settings.travel_time_factor)
    chargers = [] if settings.chargers else scenario.chargers()
    streets = scenario.network.streets
    scenario.name_ignored()
    return load_world(settings, streets, demand, fleet, chargers=chargers)
