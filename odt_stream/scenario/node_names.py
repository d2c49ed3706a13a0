"""The names of a run's nodes and agents. No two may share one, since topics tell them apart."""

import re

from odt_stream.model.errors import InputError
from odt_stream.model.rules import SOURCE
from odt_stream.scenario.extension import extensions
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

CHARGERS = "chargers"
_NODES = ("recorder", "radio", "traffic", "map")
_AGENTS = r"riders|transit|.*-drivers?"


def is_back_office(name: str, settings: Settings) -> bool:
    """Whether a node of this name is part of the back office, and may speak for others."""
    plays_riders = name == "riders" and bool(settings.sources)
    return name in (SOURCE, *settings.sources) or plays_riders or _has_role(name, settings)


def check_sources(world: World) -> None:
    vehicles = {vehicle.id for vehicle in world.fleet}
    for name in world.rules.sources[1:]:
        if name in vehicles or _has_role(name, world.settings) or re.fullmatch(_AGENTS, name):
            owner = "a vehicle" if name in vehicles else "another part of the run"
            raise InputError(f'The source "{name}" has the name of {owner}. Rename the source.')
    for booking in world.demand.bookings:
        if booking.feeder and (name := world.rules.source_of(booking.id)) != SOURCE:
            raise InputError(
                f'Request "{booking.id}" is for the feeder, which only the source "{SOURCE}" runs. '
                f'Give it an id that does not begin with "{name}/".'
            )


def _has_role(name: str, settings: Settings) -> bool:
    names = *_NODES, *(each.node for each in extensions(settings.services))
    names += (CHARGERS,) if settings.chargers else ()
    return name in names or re.fullmatch(r"fleet-\d+", name) is not None
