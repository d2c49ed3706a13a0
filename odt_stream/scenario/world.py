"""A world is everything that a run starts from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from odt_stream.agents.base import Agent
from odt_stream.agents.demand.booking_gateway import BookingGateway
from odt_stream.agents.demand.source import Source
from odt_stream.agents.driving.simulated_drivers import SimulatedDrivers
from odt_stream.agents.driving.telematics import Telematics
from odt_stream.agents.faults import Faulty, LinkFaults, draw_outages
from odt_stream.agents.radio import Radio
from odt_stream.agents.traffic import Traffic
from odt_stream.agents.vehicles.host import VehicleHost
from odt_stream.formats.places import find_node
from odt_stream.formats.tables.demand import Demand
from odt_stream.formats.tables.table import CellError
from odt_stream.model.errors import InputError
from odt_stream.model.policies import Policies
from odt_stream.model.rules import Rules
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.protocol.rounds import Rounds
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.transit import PublicTransport
from odt_stream.services.carpool.messages import NOTICE_MS, Posted
from odt_stream.services.feeder.dispatching.taxi import CharteredHost
from odt_stream.services.itineraries.messages import SERVICE as TRAVELLERS

if TYPE_CHECKING:
    from odt_stream.journeys.planner import Planner
    from odt_stream.services.carpool.agent import Pairing
    from odt_stream.services.feeder.planning.access import Access
    from odt_stream.services.itineraries.run import Travelling

SOURCE = "demand"


@dataclass(frozen=True)
class LiveAccess:
    """How a live run is open to the outside. Any such run takes bookings while it lasts."""

    watched: bool = False
    """Whether a map needs the vehicles' positions."""
    stay_open: bool = False
    """Whether it goes on when every request has ended."""
    opens_ms: int = 0
    """When it starts if no request says so."""


@dataclass(frozen=True)
class World:
    settings: Settings
    router: Router
    demand: Demand
    fleet: Sequence[Vehicle]
    updates: Sequence[tuple[int, EdgeUpdate]] = ()
    doors: LiveAccess | None = None
    policies: Policies = Policies()  # noqa: RUF009  (it is frozen)
    transit: PublicTransport | None = None
    travelling: "Travelling | None" = None
    carpools: Sequence[Posted] = ()

    @cached_property
    def rules(self) -> Rules:
        return replace(self.settings.rules(), policies=self.policies)

    @property
    def request_times_ms(self) -> list[int]:
        """When each booking, traveller's wish and carpool trip of the tables is first seen to."""
        wishes = self.travelling.wishes if self.travelling else ()
        times = [booking.time_ms for booking in self.demand.bookings] + [ms for ms, _ in wishes]
        return times + [max(trip.leaves_ms - NOTICE_MS, 0) for trip in self.carpools]

    @cached_property
    def start_ms(self) -> int:
        """A round before the first request or shift, so that the radio has named the sets."""
        rounds = Rounds(self.rules.round_ms)
        times = self.request_times_ms
        if self.doors and not times:
            return rounds.start(self.doors.opens_ms)
        times += [v.shift_start_ms or 0 for v in self.fleet if v.end and v.shift_end_ms]
        return rounds.start(min(times, default=0)) - rounds.length_ms

    @cached_property
    def by_radio(self) -> bool:
        return self.rules.needs_radio(self.fleet)

    @cached_property
    def midnight_unix_ms(self) -> int:
        """What to add to the run's times to get the timetable's."""
        assert self.transit
        return self.transit.midnight_unix_ms(self.settings, self.demand.calendar)

    @property
    def clients(self) -> list[str]:
        """The run's own services that book rides. It lasts until each has said that it is done."""
        return [TRAVELLERS] if self.travelling else []

    def planner(self) -> "Planner":
        """On the timetable as published, with the fleet's streets for cars."""
        from odt_stream.journeys.on_demand import RoadRouters
        from odt_stream.journeys.planner import Planner

        assert self.transit
        timetable, foot = self.transit.timetable, self.transit.foot
        return Planner(
            timetable, foot, RoadRouters(self.router), first_midnight_ms=self.midnight_unix_ms
        )

    @cached_property
    def access(self) -> "Access":
        """Between doors and the feeder's hub, on the timetable as published."""
        from odt_stream.services.feeder.planning.access import Access

        assert self.transit
        assert self.transit.hub
        terms, streets = self.settings.feeder_terms(), self.router.streets
        return Access(self.planner(), streets, self.transit.hub, terms, self.midnight_unix_ms)

    def shards(self, hosts: int) -> dict[str, Sequence[Vehicle]]:
        """The fleet dealt out over this many hosts, by their names."""
        return {f"fleet-{n}": self.fleet[n::hosts] for n in range(min(hosts, len(self.fleet)))}

    def agents(self, hosts: int | None = None) -> list[Agent]:
        """All services, in the order in which to stop them."""
        shards = self.shards(hosts or self.settings.hosts)
        makers: list[tuple[str, Callable[[], Agent]]] = []
        for name, fleet in shards.items():
            makers += [(name, partial(make, name, fleet)) for make in (self.host, self.drivers)]
        makers.append((SOURCE, self.source))
        agents = (
            self._faulty(makers, shards) if self.settings.faults() else [m() for _, m in makers]
        )
        agents += [self.traffic(), *self.transit_news(), *self.guidance(), *self.pairing()]
        return [*agents, self.radio()] if self.by_radio else agents

    def host(self, name: str, fleet: Sequence[Vehicle]) -> Agent:
        kind = CharteredHost if self.settings.airport else VehicleHost
        return kind(name, fleet, self.router, self.rules, self.by_radio, self.start_ms)

    def drivers(self, name: str, fleet: Sequence[Vehicle]) -> Agent:
        return SimulatedDrivers(name, fleet, self.router, self.rules, self._beacons, self.start_ms)

    def telematics(self, vehicle: Vehicle) -> Agent:
        """For a real vehicle, whose host is named after it."""
        return Telematics(vehicle, self.router, self.rules, self._beacons)

    def source(self) -> Agent:
        bookings, bad_rows = self.demand.bookings, self.demand.bad_rows
        stays_open = bool(self.doors and self.doors.stay_open)
        make: Callable[..., Source] = Source
        if hub := self.transit.hub if self.transit else None:
            from odt_stream.services.feeder.dispatching.agent import FeederSource

            make = partial(FeederSource, access=self.access)
        source = make(
            SOURCE,
            bookings,
            bad_rows,
            self.fleet,
            self.router,
            self.rules,
            self.by_radio,
            stays_open or bool(self.clients),
        )
        if self.doors is None and not self.clients:
            return source
        ids = {booking.id for booking in bookings} | {row.id for row in bad_rows}
        awaited = () if stays_open else self.clients
        return BookingGateway(
            source, ids, self.demand.rows, self._locate, awaited, hub.node if hub else None
        )

    def traffic(self) -> Agent:
        return Traffic(self.updates, self.router.streets, self.rules)

    def transit_news(self) -> list[Agent]:
        """The transit service, if there is a timetable."""
        if self.transit is None:
            return []
        from odt_stream.agents.transit import TransitNews

        reports, timetable = self.transit.reports, self.transit.timetable
        return [TransitNews(reports, timetable, self.midnight_unix_ms, self.rules.resilient)]

    def guidance(self) -> list[Agent]:
        """The travellers' service, if there are any."""
        return [self.travelling.service(self)] if self.travelling else []

    def pairing(self) -> "list[Pairing]":
        """The carpool service, if there are offers or requests."""
        if not self.carpools:
            return []
        from odt_stream.services.carpool.agent import Pairing

        return [Pairing(self.carpools, self.planner(), self.midnight_unix_ms, self.rules.resilient)]

    def radio(self) -> Agent:
        return Radio(self.fleet, self.router.streets, self.rules)

    @property
    def _beacons(self) -> bool:
        return self.by_radio or bool(self.doors and self.doors.watched)

    def _faulty(
        self, makers: list[tuple[str, Callable[[], Agent]]], shards: dict[str, Sequence[Vehicle]]
    ) -> list[Agent]:
        """Nodes crash and are cut off until the last pickup is due."""
        faults, seed = self.settings.faults(), self.settings.seed
        last_ms = max((b.ready_ms for b in self.demand.bookings), default=self.start_ms)
        last_ms = max([last_ms, *(self.travelling.span_ms() if self.travelling else ())])
        span = self.start_ms, last_ms + self.rules.max_wait_ms
        outages_by_node = {
            node: draw_outages(faults, seed, node, span, node in shards) for node, _ in makers
        }
        hosts = {vehicle.id: name for name, fleet in shards.items() for vehicle in fleet}
        link_faults = LinkFaults(faults, outages_by_node, hosts, SOURCE)
        agents: list[Agent] = []
        for position, (node, make) in enumerate(makers):
            outages, are_drivers = outages_by_node[node], position % 2 == 1
            down, skew_ms = (
                (outages.stalled, 0) if are_drivers else (outages.crashed, outages.skew_ms)
            )
            agents.append(Faulty(make, node, link_faults, down, skew_ms, seed))
        return agents

    def _locate(self, place: str, name: str) -> str:
        try:
            return find_node(self.router.streets, place, name)
        except CellError as error:
            raise InputError(str(error)) from None
