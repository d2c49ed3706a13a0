"""Reads the files that settings name."""

import logging
import random
from collections.abc import Sequence
from dataclasses import replace
from itertools import cycle

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.demand import Demand, Hub, demand_on
from odt_stream.formats.tables.demand_table import DemandTable
from odt_stream.formats.tables.fleet import read_fleet
from odt_stream.formats.tables.shifts import read_shifts
from odt_stream.formats.tables.stops import read_stops
from odt_stream.formats.tables.times import Window
from odt_stream.formats.tables.traffic import read_traffic, read_updates
from odt_stream.model.charging import Charger
from odt_stream.model.coverage import Coverage
from odt_stream.model.errors import InputError
from odt_stream.model.stops import ServiceStop
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.streets import Streets
from odt_stream.scenario.batteries import electrified
from odt_stream.scenario.coverage import load_coverage, on_a_date, on_local_time
from odt_stream.scenario.extension import CoreInputs, Extension, extensions
from odt_stream.scenario.node_names import check_sources
from odt_stream.scenario.od_demand import od_demand
from odt_stream.scenario.setting_groups import DEFAULT_CAPACITY
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.synthetic import synthetic_demand
from odt_stream.scenario.transit import PublicTransport, load_transit, on_its_day
from odt_stream.scenario.world import World

_LAST_RIDE_MS = 3_600_000

log = logging.getLogger(__name__)


def load_world(
    settings: Settings,
    streets: Streets | None = None,
    demand: Demand | None = None,
    fleet: Sequence[Vehicle] | None = None,
    profile: Profile | None = None,
    updates: Sequence[tuple[int, EdgeUpdate]] = (),
    transit: PublicTransport | None = None,
    given: Sequence[Extension] = (),
    stops: Sequence[ServiceStop] = (),
    coverage: Coverage | None = None,
    footways: Streets | None = None,
    chargers: Sequence[Charger] = (),
) -> World:
    """Read what the settings name. The other arguments supply what they do not."""
    # What is plainly missing is said before the slow part, which is reading the network.
    if not (settings.network or streets):
        raise InputError("There is no network. Pass --network, a scenario file or a run folder.")
    kinds = extensions(settings.services)
    if not (demand and demand.calendar.midnight):
        for calendar in filter(None, (kind.calendar(settings) for kind in kinds)):
            demand = replace(demand or Demand([], []), calendar=calendar)
    if not (settings.demand or settings.synthetic_demand or settings.od or demand):
        raise InputError("There is no demand. Pass --demand FILE, or --synthetic-demand PER_HOUR.")
    if not (settings.fleet or settings.vehicles or fleet):
        raise InputError("There is no fleet. Pass --fleet FILE, or --vehicles N.")
    may_have_hub = bool(settings.gtfs or transit)
    table = settings.demand and DemandTable(settings.demand, settings.reading(), may_have_hub)
    if settings.network:
        streets = read_network(settings.network, legacy=settings.legacy_streets)
    assert streets
    streets = streets.scaled(settings.travel_time_factor)
    profile = profile and profile.with_usual(streets.edges.time_ms)
    stops = read_stops(settings.stops, streets) if settings.stops else stops
    coverage = load_coverage(settings, streets, coverage)
    settings = on_local_time(settings, coverage)
    if table and table.reading != settings.reading():  # The feed has given it a time zone.
        table = DemandTable(table.table.path, settings.reading(), may_have_hub)
    transit = load_transit(settings, streets, transit)
    for found in filter(None, [kind.hub(settings, streets, transit) for kind in kinds]):
        transit = transit and replace(transit, hub=found)
    hub = transit.hub if transit else None
    demand = demand_on(streets, table, hub) if table else _demand(settings, streets, demand, hub)
    del table  # It holds the whole file.
    if transit:
        transit, calendar = on_its_day(transit, settings, demand.calendar)
        demand = replace(demand, calendar=calendar)
    demand = on_a_date(demand, settings, coverage)
    core, by_kind = CoreInputs(settings, transit, demand.calendar), {type(e): e for e in given}
    on = [each for kind in kinds if (each := kind.load(core, by_kind.get(kind))) is not None]
    if settings.traffic:
        profile = read_traffic(settings.traffic, streets, demand.calendar)
    if settings.updates:
        updates = read_updates(settings.updates, streets, demand.calendar)
    router = Router(
        streets, profile, _span_ms(demand, [ms for e in on for ms in e.driving_times_ms()])
    )
    # A run with no requests of its own takes its dates from the clock on the wall.
    is_dated = bool(demand.calendar.midnight) or not demand.rows
    if settings.fleet:
        fleet = read_fleet(settings.fleet, router, demand.calendar, is_dated)
    elif settings.vehicles:
        capacity = settings.capacity or DEFAULT_CAPACITY
        scattered = scatter_fleet(streets, settings.vehicles, capacity, settings.seed)
        fleet = _on_rosters_of(fleet, scattered) if fleet else scattered
    assert fleet
    if settings.shifts:
        fleet = read_shifts(settings.shifts, fleet, router, demand.calendar, is_dated)
    world = World(settings, router, demand, fleet, updates, transit=transit, extensions=on)
    world = electrified(replace(world, stops=stops, coverage=coverage), chargers)
    world = replace(world, footways=_footways(world, footways))
    check_sources(world)
    _note_barred_stops(streets, demand)
    return world


def _footways(world: World, given: Streets | None) -> Streets | None:
    """A folder of tables has no footways of its own."""
    settings = world.settings
    if not settings.max_walk:
        if world.stops:
            log.warning("Only rides from one stop to another will be served. Pass --max-walk.")
        return None
    if world.transit and world.transit.foot:
        return world.transit.foot
    if settings.network and not settings.network.is_dir():
        return read_network(settings.network, "foot")
    if given is None and "max_walk" in settings.changed and world.router.streets.is_free_flow:
        log.warning("This run holds no footways, so riders walk along the streets.")
    return given


def _note_barred_stops(streets: Streets, demand: Demand) -> None:
    """A place that is given as a node is taken as it is."""
    barred = {streets.ids[node] for node in (~streets.can_stop).nonzero()[0].tolist()}
    found = [b.id for b in demand.bookings if b.origin in barred or b.destination in barred]
    if found:
        log.warning(
            'Requests name a node on a motorway or in a tunnel, and stop there (%s, such as "%s"). '
            "Give their places as LAT,LON to have them served on a street.",
            f"{len(found):,}",
            found[0],
        )


def may_have_legacy_streets(world: World) -> bool:
    """Whether `legacy_streets` would give it other streets."""
    return bool(world.settings.network) and world.router.streets.no_stopping is not None


def _span_ms(demand: Demand, more_ms: list[int]) -> tuple[int, int]:
    """When nearly all driving will take place."""
    first_ms = min([booking.time_ms for booking in demand.bookings] + more_ms, default=-NEVER)
    last_ms = max([booking.ready_ms for booking in demand.bookings] + more_ms, default=NEVER)
    return first_ms, last_ms + _LAST_RIDE_MS


def _demand(settings: Settings, streets: Streets, given: Demand | None, hub: Hub | None) -> Demand:
    """Recorded demand was made and cut by its settings already, so only changes apply to it."""
    reading, changed = replace(settings.reading(), hub=hub), settings.changed
    if settings.od:
        return od_demand(settings.od, settings.od_profile, streets, reading)
    if settings.od_profile and "od_profile" in changed:
        raise InputError("--od-profile gives times to the trips of a table. Pass that as --od.")
    if settings.synthetic_demand and ("synthetic_demand" in changed or not (given and given.rows)):
        return synthetic_demand(streets, settings.synthetic_demand, reading)
    assert given
    if reading.day_first is not None:
        given = replace(given, calendar=replace(given.calendar, day_first=reading.day_first))
    if given.rows and not changed.isdisjoint(("start", "end")):
        given = given.within(Window.between(settings.start, settings.end, given.calendar))
        if not given.rows:
            raise InputError("There are no requests between --start and --end.")
    if hub and hub.setting in changed:
        given = replace(given, bookings=[hub.as_party(b, streets) for b in given.bookings])
    return given


def scatter_fleet(streets: Streets, vehicles: int, capacity: int, seed: int) -> list[Vehicle]:
    """Vehicles at random nodes. With one seed, a larger fleet contains every smaller one."""
    rng = random.Random(f"{seed}:fleet")
    core = streets.stop_nodes.tolist()
    return [Vehicle(f"v{n}", streets.ids[rng.choice(core)], capacity) for n in range(vehicles)]


def _on_rosters_of(recorded: Sequence[Vehicle], fleet: Sequence[Vehicle]) -> list[Vehicle]:
    """A fleet that takes the place of a recorded one has its rosters and batteries, in turn."""
    pairs = zip(fleet, cycle(recorded))
    return [replace(new, shifts=old.shifts, battery=old.battery) for new, old in pairs]


def resized(fleet: Sequence[Vehicle], settings: Settings) -> list[Vehicle]:
    return [replace(vehicle, capacity=settings.capacity or vehicle.capacity) for vehicle in fleet]
