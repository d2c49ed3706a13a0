"""A world is everything that a run starts from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

from odt_stream.formats.tables.demand import Demand
from odt_stream.model.charging import Charger
from odt_stream.model.coverage import PlacedCoverage
from odt_stream.model.policies import Policies
from odt_stream.model.roster import duties
from odt_stream.model.rules import SOURCE as SOURCE
from odt_stream.model.rules import Rules
from odt_stream.model.services import Services
from odt_stream.model.stops import ServiceStop
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.streets import Streets
from odt_stream.protocol.rounds import Rounds
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.transit import PublicTransport


@dataclass(frozen=True)
class LiveAccess:
    """How a live run is open to the outside. Any such run takes bookings while it lasts."""

    watched: bool = False
    """Whether a map needs the vehicles' positions."""
    stay_open: bool = False
    """Whether it goes on when every request has ended."""
    opens_ms: int = 0
    """When it starts if no request says so."""


class ServiceInputs(Protocol):
    def request_times_ms(self) -> list[int]: ...


@dataclass(frozen=True, eq=False)
class World:
    settings: Settings
    router: Router
    demand: Demand
    fleet: Sequence[Vehicle]
    updates: Sequence[tuple[int, EdgeUpdate]] = ()
    live: LiveAccess | None = None
    policies: Policies = Policies()  # noqa: RUF009  (it is frozen)
    transit: PublicTransport | None = None
    extensions: Sequence[ServiceInputs] = ()
    """One for each service that is on in this run."""
    stops: Sequence[ServiceStop] = ()
    coverage: PlacedCoverage = PlacedCoverage()  # noqa: RUF009  (it is frozen)
    chargers: Sequence[Charger] = ()
    footways: Streets | None = None
    """Where riders walk to their stops. Without them, they walk along the streets."""

    @property
    def services(self) -> Services:
        return self.settings.services

    @cached_property
    def rules(self) -> Rules:
        rules = replace(self.settings.rules(), policies=self.policies, days=self.demand.calendar)
        return replace(rules, chargers=tuple(self.chargers))

    @property
    def request_times_ms(self) -> list[int]:
        """When each request of the tables is first handled, the services' included."""
        times = [booking.time_ms for booking in self.demand.bookings]
        return times + [ms for each in self.extensions for ms in each.request_times_ms()]

    @property
    def stays_open(self) -> bool:
        return bool(self.live and self.live.stay_open)

    @cached_property
    def start_ms(self) -> int:
        """A round before the first request or shift, so that the radio has named the sets."""
        rounds = Rounds(self.rules.round_ms)
        times = self.request_times_ms
        if self.live and not times:
            return rounds.start(self.live.opens_ms)
        times += [v.shift_start_ms or 0 for v in self.fleet if v.end and v.shift_end_ms]
        times += self._first_duties_ms(min(times, default=0))
        return rounds.start(min(times, default=0)) - rounds.length_ms

    def _first_duties_ms(self, first_request_ms: int) -> Iterator[int]:
        """When each vehicle with shifts must be under way, to keep to its first duty's places."""
        index = self.router.streets.index
        for vehicle in (vehicle for vehicle in self.fleet if vehicle.shifts):
            duty = next(duties(vehicle, self.demand.calendar, first_request_ms), None)
            if duty and (duty.start_place or duty.end_place):
                place = duty.start_place or vehicle.start
                way = self.router.direct(index[vehicle.start], index[place], duty.start_ms)
                # Traffic on the way may be worse than at its end.
                yield duty.start_ms - (2 * way[0] if way else 0) - self.rules.round_ms

    @cached_property
    def by_radio(self) -> bool:
        return self.rules.needs_radio(self.fleet)

    @cached_property
    def midnight_unix_ms(self) -> int:
        """What to add to the run's times to get the timetable's."""
        assert self.transit
        return self.transit.midnight_unix_ms(self.settings, self.demand.calendar)

    def shards(self, hosts: int) -> dict[str, Sequence[Vehicle]]:
        """The fleet divided among this many hosts, by their names."""
        return {f"fleet-{n}": self.fleet[n::hosts] for n in range(min(hosts, len(self.fleet)))}
