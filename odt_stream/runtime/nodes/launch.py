"""What a node's role is made from."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from odt_stream.formats.tables.demand import Demand
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.protocol.codec import Topics
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.nodes.timekeeping import stored_clock, terms_of
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.node_state import State
from odt_stream.runtime.validation import Validator
from odt_stream.scenario.coverage import on_local_time
from odt_stream.scenario.loading import load_world, may_have_legacy_streets
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

_BACK_OFFICE = (
    *("demand", "synthetic_demand", "od", "od_profile"),
    *("gtfs", "trip_updates", "area", "flex"),
)
_NO_STREETS = Streets((), np.zeros(0), np.zeros(0), Edges.build(0, [], [], [], []))


@dataclass
class Launch:
    run_id: str
    scenario: Path | None
    changes: dict[str, Any]
    services: Services
    broker: Callable[[str], BrokerAddress]
    """With the login of the node of this name."""

    def __post_init__(self) -> None:
        if not self.run_id.strip("."):
            raise InputError("--run-id needs a name.")
        self.topics = Topics(self.run_id, self.services)
        self.validator = Validator(_NO_STREETS, ())
        """A role with no world hears of no node or vehicle."""
        self._world: World | None = None

    def settings(self) -> Settings:
        if self.scenario is None:
            return Settings.checked(self.changes, self.services)
        return Settings.from_toml(self.scenario, self.services).overridden(self.changes)

    def world(self, with_demand: bool = True) -> World:
        """A real vehicle has no use for recorded demand or a timetable, nor need it have them."""
        changes = self.changes | {"resilient": True}
        if self.scenario and self.scenario.suffix.lower() != ".toml":
            world = open_world(self.scenario, changes, self.services)
        else:
            settings = read = self.settings().overridden(changes)
            if not with_demand:
                read = replace(settings.without(_BACK_OFFICE), services=Services())
            world = load_world(read, demand=Demand([], []))
            world = replace(world, settings=on_local_time(settings, world.coverage))
        if world.settings.faults():
            raise InputError("Faults are simulated only by odt replay. Leave out their settings.")
        self.validator = Validator(world.router.streets, world.fleet)
        self._world = world
        return world

    def fall_back_for(self, state: State) -> bool:
        """Whether the role must be made again, since its run may have begun on legacy streets."""
        world, clock = self._world, stored_clock(state)
        if not (world and clock and may_have_legacy_streets(world)) or clock.terms == terms_of(
            world
        ):
            return False
        self.changes = self.changes | {"legacy_streets": True}
        return True
