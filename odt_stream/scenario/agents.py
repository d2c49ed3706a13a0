"""Makes the agents of a world."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

from odt_stream.agents.base import Agent
from odt_stream.agents.charger_site import ChargerSite, site_name
from odt_stream.agents.demand.admission import Admission
from odt_stream.agents.demand.booking_gateway import BookingGateway
from odt_stream.agents.demand.source import Source
from odt_stream.agents.demand.stop_finder import StopFinder
from odt_stream.agents.driving.adherence import ScheduleAdherence
from odt_stream.agents.driving.human_driver import HumanDriver
from odt_stream.agents.driving.mishaps import Mishaps
from odt_stream.agents.driving.simulated_drivers import SimulatedDrivers
from odt_stream.agents.driving.telematics import Telematics
from odt_stream.agents.faults import Faulty, Interval, LinkFaults, OutageReports, draw_outages
from odt_stream.agents.radio import Radio
from odt_stream.agents.simulated_riders import SimulatedRiders
from odt_stream.agents.traffic import Traffic
from odt_stream.agents.vehicles.host import VehicleHost
from odt_stream.formats.tables.places import find_node
from odt_stream.formats.tables.table import CellError
from odt_stream.model.coverage import AREA
from odt_stream.model.errors import InputError
from odt_stream.model.rules import SOURCE
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.scenario.coverage import feed_days
from odt_stream.scenario.extension import Extension, extensions
from odt_stream.scenario.world import World


class _Maker(NamedTuple):
    node: str
    make: Callable[[], Agent]
    on_computer: bool = True
    """Simulated drivers are not: they keep true time, and outlast some of their node's crashes."""


def all_agents(world: World, hosts: int | None = None) -> list[Agent]:
    """In the order in which to stop them."""
    faults, shards = world.settings.faults(), world.shards(hosts or world.settings.hosts)
    if faults.driver_faults:
        shards = {vehicle.id: [vehicle] for vehicle in world.fleet}
    makers = []
    for name, fleet in shards.items():
        makers.append(_Maker(name, partial(vehicle_host, world, name, fleet)))
        if faults.driver_faults:
            makers.append(_Maker(name, partial(telematics, world, name, fleet)))
        else:
            drivers = partial(simulated_drivers, world, name, fleet)
            makers.append(_Maker(name, drivers, on_computer=False))
    makers += [_Maker(name, partial(source, world, name)) for name in world.rules.sources]
    makers += [
        _Maker(site_name(c.id), partial(ChargerSite, c, world.rules)) for c in world.chargers
    ]
    agents = _faulty(world, makers, shards) if faults else [each.make() for each in makers]
    if faults.driver_faults:
        agents += _human_drivers(world)
    if has_own_riders(world):
        agents.append(riders(world))
    agents += news(world)
    agents += [agent for each in Extension.of(world) for agent in each.agents(world)]
    return [*agents, radio(world)] if world.by_radio else agents


def vehicle_host(world: World, name: str, fleet: Sequence[Vehicle]) -> VehicleHost:
    host = VehicleHost(name, fleet, world.router, world.rules, world.by_radio, world.start_ms)
    for extension in extensions(world.services):
        for behaviour in extension.behaviours(world.settings):
            host.add_behaviour(behaviour)
    return host


def simulated_drivers(world: World, name: str, fleet: Sequence[Vehicle]) -> Agent:
    return SimulatedDrivers(name, fleet, world.router, world.rules, _beacons(world), world.start_ms)


def telematics(world: World, name: str, fleet: Sequence[Vehicle]) -> Agent:
    """For a real vehicle, which has a host of its own."""
    agent = Telematics(fleet[0], world.router, world.rules, _beacons(world))
    return ScheduleAdherence(agent, fleet[0].id, world.router, world.rules.round_ms)


def source(world: World, name: str = SOURCE) -> Agent:
    """Services book their rides with the source that every run has."""
    services = Extension.of(world) if name == SOURCE else []
    bookings, bad_rows = world.demand.bookings, world.demand.bad_rows
    clients = [each.node for each in services if each.books_rides and each.node]
    stays_open = world.stays_open or bool(clients)
    agent = Source(
        name,
        bookings,
        bad_rows,
        world.fleet,
        world.router,
        world.rules,
        world.by_radio,
        stays_open,
    )
    if assigners := [a for each in services if (a := each.assigner(world, agent))]:
        (agent.assigner,) = assigners
    if world.coverage:
        agent.promises.admission = Admission(
            world.coverage, feed_days(world.settings, world.rules.days)
        )
    if world.settings.max_walk or world.stops:
        agent.promises.stop_finder = stop_finder(world)
    agent.answers_drivers = not has_own_riders(world)
    if world.live is None and not clients:
        return agent
    ids = {booking.id for booking in bookings} | {row.id for row in bad_rows}
    awaited = () if world.stays_open else clients
    # The rows after the table's are dealt out to the sources, so that no two number alike.
    names = world.rules.sources
    rows = range(world.demand.rows + names.index(name), NEVER, len(names))
    return BookingGateway(agent, ids, rows, partial(_locate, world), awaited)


def stop_finder(world: World) -> StopFinder:
    streets, area = world.router.streets, world.coverage.nodes.get(AREA)
    return StopFinder(streets, world.footways, world.settings.max_walk, world.stops, area)


def has_own_riders(world: World) -> bool:
    """Whether riders act apart from their source, as they must if they are to board without it."""
    rules = world.rules
    return bool(world.settings.driver_faults) or (rules.resilient and len(rules.sources) > 1)


def riders(world: World) -> Agent:
    return SimulatedRiders(
        world.demand.bookings, world.rules.round_ms, bool(world.settings.max_walk)
    )


def news(world: World) -> list[Agent]:
    """The agents that gather delays: of the streets, and of the timetable if there is one."""
    traffic = Traffic(world.updates, world.router.streets, world.rules)
    if world.transit is None:
        return [traffic]
    from odt_stream.agents.transit import TransitNews

    reports, timetable = world.transit.reports, world.transit.timetable
    return [traffic, TransitNews(reports, timetable, world.midnight_unix_ms, world.rules)]


def charger_sites(world: World) -> list[Agent]:
    return [ChargerSite(charger, world.rules) for charger in world.chargers]


def radio(world: World) -> Agent:
    return Radio(world.fleet, world.router.streets, world.rules)


def _beacons(world: World) -> bool:
    return world.by_radio or bool(world.live and world.live.watched)


def fault_span(world: World) -> Interval:
    """Faults begin until the last pickup is due."""
    last_ms = max((b.ready_ms for b in world.demand.bookings), default=world.start_ms)
    last_ms = max([last_ms, *(ms for e in Extension.of(world) for ms in e.driving_times_ms())])
    return world.start_ms, last_ms + world.rules.max_wait_ms


def _human_drivers(world: World) -> list[Agent]:
    """No fault of a computer or a network stops them."""
    faults, seed, span = world.settings.faults(), world.settings.seed, fault_span(world)
    return [
        HumanDriver(each, world.router, world.rules, Mishaps(faults, seed, each.id, span))
        for each in world.fleet
    ]


def _faulty(
    world: World, makers: Sequence[_Maker], shards: Mapping[str, Sequence[Vehicle]]
) -> list[Agent]:
    faults, seed = world.settings.faults(), world.settings.seed
    span = fault_span(world)
    by_node = {node: draw_outages(faults, seed, node, span, node in shards) for node, *_ in makers}
    hosts = {vehicle.id: name for name, fleet in shards.items() for vehicle in fleet}
    link_faults = LinkFaults(faults, by_node, hosts, world.rules.source_of, has_own_riders(world))
    agents: list[Agent] = []
    for node, make, on_computer in makers:
        own = by_node[node]
        down, skew_ms = (own.crashed, own.skew_ms) if on_computer else (own.stalled, 0)
        agents.append(Faulty(make, node, link_faults, down, skew_ms, seed))
    return [*agents, OutageReports(by_node)]


def _locate(world: World, place: str, name: str) -> str:
    try:
        return find_node(world.router.streets, place, name)
    except CellError as error:
        raise InputError(str(error)) from None
