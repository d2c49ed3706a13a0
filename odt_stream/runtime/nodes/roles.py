"""What each kind of node does. Making a role loads every kernel that it will need."""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from odt_stream.agents.base import Agent
from odt_stream.agents.vehicles.retirement import Retirement
from odt_stream.formats.tables.demand import Demand
from odt_stream.formats.tables.times import Calendar
from odt_stream.model.errors import InputError
from odt_stream.model.rules import SOURCE
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.connectivity import connected_parts
from odt_stream.network.roads.map_matching import Matcher
from odt_stream.network.roads.snapping import nearest_street
from odt_stream.protocol.driving import FromDriver, Plan
from odt_stream.protocol.nodes import MAX_SPEED, Clock
from odt_stream.runtime.nodes.fleet_register import FleetRegister, HostRegister
from odt_stream.runtime.nodes.hosting import ClosingNotice, Hosting
from odt_stream.runtime.nodes.node import Duty
from odt_stream.runtime.nodes.outbox import Outbox
from odt_stream.runtime.nodes.timekeeping import Follower, SharedTimekeeper, Timekeeper
from odt_stream.runtime.warm_up import warm_up_fleet, warm_up_services
from odt_stream.scenario import agents
from odt_stream.scenario.extension import Extension
from odt_stream.scenario.node_names import CHARGERS, is_back_office
from odt_stream.scenario.world import LiveAccess, World

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Role:
    name: str
    """The node's name in topics, logs and access rules."""
    duties: Sequence[Duty]
    vehicles: Sequence[str] = ()


def on_the_clock(world: World, clock: Clock) -> World:
    """The world of a node that is not the source. A map may join at any time, so it is watched."""
    demand = Demand([], [], _calendar(world, clock))
    return replace(world, demand=demand, live=LiveAccess(watched=True, opens_ms=clock.start_ms))


def _calendar(world: World, clock: Clock) -> Calendar:
    """A clock that an earlier release has set does not name its zone."""
    zone = clock.timezone or world.rules.days.zone_name or world.settings.timezone
    return Calendar.in_zone(clock.midnight, zone)


def _dated(world: World, clock: Clock) -> World:
    """A source that starts again on a later day must count from the run's first midnight."""
    if clock.midnight is None:
        return world
    return replace(world, demand=replace(world.demand, calendar=_calendar(world, clock)))


def vehicle(world: World, vehicle_id: str, simulated: bool, retire: bool = False) -> Role:
    (own,) = _named(world, [vehicle_id])
    if is_back_office(own.id, world.settings):
        raise InputError(f'"{own.id}" is the name of another kind of node. Rename the vehicle.')
    retiring = [own.id] if retire else []
    if simulated:
        return _hosts(world, own.id, [own], agents.simulated_drivers, retiring)
    streets = world.router.streets
    Matcher(world.router).match(float(streets.x[0]), float(streets.y[0]))
    return _hosts(world, own.id, [own], agents.telematics, retiring)


def shard(
    world: World, index: int, of: int, without: Collection[str], retiring: Collection[str] = ()
) -> Role:
    if not 0 <= index < of:
        raise InputError(f"--index is {index}, and must be from 0 to {of - 1}.")
    name, left_out = f"fleet-{index}", _named(world, without)
    fleet = [each for each in world.shards(of).get(name, ()) if each not in left_out]
    if not fleet:
        raise InputError(f"Shard {index} of {of} has no vehicles.")
    if others := _named(world, retiring).difference(fleet):
        raise InputError(f'Shard {index} of {of} does not run "{min(each.id for each in others)}".')
    return _hosts(world, name, fleet, agents.simulated_drivers, set(retiring))


def source(
    world: World, speed: float, stay_open: bool, wait_for: Collection[str], name: str = SOURCE
) -> Role:
    if name not in world.rules.sources:
        raise InputError(
            f'The run has no source "{name}", only {", ".join(world.rules.sources)}. '
            "Name it under sources in every node's scenario."
        )
    if not 0 < speed <= MAX_SPEED:
        raise InputError(f"--speed is {speed:g}, and must be above 0 and at most {MAX_SPEED:,}.")
    world = replace(world, live=LiveAccess(stay_open=stay_open or not world.request_times_ms))
    world.router.direct(0, 0)
    warm_up_services(world, name)
    if world.router.streets.projection:
        world.router.streets.snap(0, 0)
    if world.router.streets.no_stopping is not None:
        nearest_street(world.router.streets, 0, 0)
    register = FleetRegister(world, records=True)
    hosting = Hosting(lambda clock: [agents.source(_dated(world, clock), name)], register=register)
    keeper = SharedTimekeeper if len(world.rules.sources) > 1 else Timekeeper
    duties = [keeper(world, speed, wait_for), register, hosting, ClosingNotice(hosting), Outbox()]
    return Role(name, duties)


def riders(world: World) -> Role:
    if not agents.has_own_riders(world):
        raise InputError("A run with one source needs no such node: the source plays its riders.")
    hosting = Hosting(lambda clock: [agents.riders(world)])
    return Role("riders", [Follower(world), FleetRegister(world), hosting])


def radio(world: World) -> Role:
    if not world.by_radio:
        log.info("With unlimited range, the radio has nothing to do.")
        return Role("radio", [Follower(world)])
    connected_parts(np.zeros(1), np.zeros(1), np.ones(1))
    register = FleetRegister(world)
    hosting = Hosting(lambda clock: [agents.radio(world)], register=register)
    return Role("radio", [Follower(world), register, hosting, Outbox()])


def traffic(world: World) -> Role:
    hosting = Hosting(lambda clock: agents.news(on_the_clock(world, clock)))
    return Role("traffic", [Follower(world), hosting, Outbox()])


def chargers(world: World) -> Role:
    if not world.chargers:
        raise InputError("The run has no chargers. Name their table in every node's scenario.")
    hosting = Hosting(lambda clock: agents.charger_sites(world))
    return Role(CHARGERS, [Follower(world), FleetRegister(world), hosting, Outbox()])


def service(world: World, extension: Extension, stay_open: bool = False) -> Role:
    """Its agents are slow to make, so that is done before the clock runs, or after a failure."""
    assert extension.node
    world = replace(world, live=LiveAccess(stay_open=stay_open or not world.request_times_ms))
    extension.warm_up(world, extension.node)
    unused = iter(extension.agents(world))
    hosting = Hosting(lambda clock: list(unused) or extension.agents(world))
    return Role(extension.node, [Follower(world), FleetRegister(world), hosting, Outbox()])


def _hosts(
    world: World,
    name: str,
    fleet: Sequence[Vehicle],
    driving: Callable[[World, str, Sequence[Vehicle]], Agent],
    retiring: Collection[str],
) -> Role:
    register = HostRegister(world, fleet, retiring)

    def make(clock: Clock) -> list[Agent]:
        run = on_the_clock(world, clock)
        host = agents.vehicle_host(run, name, fleet)
        if retiring:
            gone = list(filter(register.has_left, retiring))
            host.add_behaviour(lambda hosted: Retirement(hosted, retiring, gone))
        return [host, driving(run, name, fleet)]

    if driving is agents.simulated_drivers and agents.has_own_riders(world):
        log.info("With several sources, simulated riders board only while `odt node riders` runs.")
    warm_up_fleet(world)
    duties = [Follower(world), register, Hosting(make, (Plan, FromDriver), register), Outbox()]
    return Role(name, duties, [each.id for each in fleet])


def _named(world: World, ids: Collection[str]) -> set[Vehicle]:
    found = {each for each in world.fleet if each.id in ids}
    if missing := set(ids) - {each.id for each in found}:
        raise InputError(
            f'The fleet has no vehicle "{min(missing)}". This node\'s fleet file needs its row.'
        )
    return found
