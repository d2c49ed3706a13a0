"""Opens whatever a user names as the thing to run."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from odt_stream.formats.demand import Demand
from odt_stream.formats.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.protocol.demand import Booked, Invalid
from odt_stream.runtime.folder import RunFolder
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World


def open_world(scenario: Path | None, changes: dict[str, Any]) -> World:
    """The world of a scenario file or run folder with `changes`, or of the changes alone."""
    if scenario is None:
        return load_world(Settings.checked(changes))
    if scenario.is_dir():
        return _recorded_world(RunFolder.open(scenario), changes)
    if not scenario.exists():
        raise InputError(f"{scenario} does not exist.")
    return load_world(Settings.from_toml(scenario).overridden(changes))


def _recorded_world(folder: RunFolder, changes: dict[str, Any]) -> World:
    if "network" in changes:
        raise InputError("A recorded run keeps its own streets. Leave out --network.")
    demand = Demand([], [], Calendar(folder.header.midnight))
    for _, message in folder.entries(Booked, Invalid):
        if isinstance(message, Booked):
            demand.bookings.append(message.booking)
        elif isinstance(message, Invalid):
            demand.bad_rows.append(message.row)
    # The recording stands in for the files, which may have changed or gone.
    recorded = folder.settings.model_copy(update=dict.fromkeys(("network", "demand", "fleet")))
    settings, fleet = recorded.overridden(changes), folder.header.fleet
    if settings.capacity:
        fleet = [replace(vehicle, capacity=settings.capacity) for vehicle in fleet]
    return load_world(settings, folder.streets, demand, fleet)
