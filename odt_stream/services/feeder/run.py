"""The feeder in a run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from odt_stream.agents.demand.assigner import Assigner
from odt_stream.agents.demand.source import Source
from odt_stream.agents.vehicles.behaviour import Behaviour
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.model.errors import InputError
from odt_stream.network.roads.streets import Streets
from odt_stream.scenario.extension import CoreInputs, Extension
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.transit import PublicTransport
from odt_stream.scenario.world import SOURCE, World
from odt_stream.services.feeder.dispatching.taxi import Taxis
from odt_stream.services.feeder.hub import Airport
from odt_stream.services.feeder.settings import FeederSettings


@dataclass(frozen=True)
class FeederRun(Extension):
    """Its parties are rows of the demand, so it has no inputs of its own."""

    name = "feeder"

    @classmethod
    def hub(
        cls, settings: Settings, streets: Streets, transit: PublicTransport | None
    ) -> Airport | None:
        if not (place := settings.of(FeederSettings).airport):
            return None
        if transit is None:
            raise InputError("A feeder needs a timetable. Pass --gtfs.")
        return Airport.at(place, streets, transit.timetable)

    @classmethod
    def load(cls, core: CoreInputs, given: Self | None) -> Self | None:
        if not (core.transit and core.transit.hub):
            return None
        if core.settings.stop_dwell:
            raise InputError("The feeder plans with dwell alone. Leave out stop_dwell.")
        return cls()

    @classmethod
    def behaviours(cls, settings: Settings) -> list[Callable[[HostedVehicles], Behaviour]]:
        return [Taxis] if settings.of(FeederSettings).airport else []

    def assigner(self, world: World, source: Source) -> Assigner:
        from odt_stream.services.feeder.dispatching.agent import Feeder
        from odt_stream.services.feeder.planning.access import access_of

        return Feeder(source, world.fleet, world.rules, access_of(world))

    def warm_up(self, world: World, node: str | None) -> None:
        if node in (None, SOURCE):
            from odt_stream.services.feeder.planning import waves
            from odt_stream.services.feeder.planning.access import access_of

            waves.warm_up(access_of(world))
