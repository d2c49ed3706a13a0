"""What a service adds to a run: its inputs, and its agents."""

from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple, Self

from odt_stream.agents.base import Agent
from odt_stream.agents.demand.assigner import Assigner
from odt_stream.agents.demand.source import Source
from odt_stream.agents.vehicles.behaviour import Behaviour
from odt_stream.agents.vehicles.hosted_vehicles import HostedVehicles
from odt_stream.formats.tables.demand import Hub
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.services import Services
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.message import Message
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.transit import PublicTransport
from odt_stream.scenario.world import World


class CoreInputs(NamedTuple):
    settings: Settings
    transit: PublicTransport | None
    calendar: Calendar


class Extension:
    """A service defines a subclass in its module `run`, and overrides only what it needs.

    An instance is a frozen dataclass of the service's inputs to one run.
    """

    name: ClassVar[str]
    """Of its inputs, in a sweep's fingerprint."""
    node: ClassVar[str | None] = None
    """The name of its node in a deployment, if it has one."""
    books_rides: ClassVar[bool] = False
    """If so, their ids begin with `@<node>/`, and the run lasts until it has said `Done`."""
    recorded_in: ClassVar[tuple[type[Message], ...]] = ()
    """The kinds of journal entry that `recorded` is given."""

    @classmethod
    def of(cls, world: World) -> list[Self]:
        return [each for each in world.extensions if isinstance(each, cls)]

    @classmethod
    def hub(
        cls, settings: Settings, streets: Streets, transit: PublicTransport | None
    ) -> Hub | None:
        """Where it arranges rides to and from. The demand is read with that in mind."""
        return None

    @classmethod
    def calendar(cls, settings: Settings) -> Calendar | None:
        """The dates of its own tables, for a run that has no other demand."""
        return None

    @classmethod
    def load(cls, core: CoreInputs, given: Self | None) -> Self | None:
        """Read what the settings name, in place of that part of `given`. None leaves it off."""
        return given

    @classmethod
    def recorded(cls, entries: Sequence[tuple[int, Message]]) -> Self | None:
        """Its inputs as a journal has them, so that the run can be replayed without the files."""
        return None

    @classmethod
    def behaviours(cls, settings: Settings) -> list[Callable[[HostedVehicles], Behaviour]]:
        """What vehicles do for it. A vehicle's own node has the settings, but not its inputs."""
        return []

    def assigner(self, world: World, source: Source) -> Assigner | None:
        """What takes its bookings out of the auction. A run can have one."""
        return None

    def inputs(self) -> object:
        """What a sweep compares, to tell whether it may resume."""
        return self

    def request_times_ms(self) -> list[int]:
        """When it first handles each of its own requests. The run starts before the first."""
        return []

    def driving_times_ms(self) -> list[int]:
        """Times that span the rides which it will book."""
        return []

    def agents(self, world: World) -> list[Agent]:
        return []

    def warm_up(self, world: World, node: str | None) -> None:
        """Load the kernels that a node needs, or the whole run, so that no live clock waits."""


def extensions(services: Services) -> list[type[Extension]]:
    return services.classes("run", Extension)
