"""Loads or compiles the kernels with a small replay, so that a live clock never waits on them."""

import functools
import random
from dataclasses import replace

import numpy as np

from odt_stream.dispatch.rebuilder import Rebuilder
from odt_stream.dispatch.schedules import Schedules
from odt_stream.formats.tables.demand import Demand
from odt_stream.model.request import Booking, MeetingPoint, Walks
from odt_stream.model.services import Services
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.footways import Footways
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.protocol.driving import Whereabouts
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.scenario.extension import Extension, extensions
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World

_SIDE = 5
_MINUTE_MS = 60_000


def warm_up_fleet(world: World) -> None:
    warm_up(world.settings.strategy, world.settings.idle, bool(len(world.router.profile.from_ms)))
    if world.settings.max_walk:
        _warm_up_walking(world)
    has_more = any(each.behaviours(world.settings) for each in extensions(world.services))
    if has_more or world.chargers:
        schedules = Schedules(world.router, world.fleet[:1], world.rules, world.start_ms, 0)
        schedules.adopt(0, schedules.schedule(0))


def _warm_up_walking(world: World) -> None:
    streets = world.router.streets
    Footways(_grid(), None).within(0, 1)
    ends = streets.ids[0], streets.ids[-1]
    walks = Walks((MeetingPoint(ends[0], 0, 0),), (MeetingPoint(ends[1], 0, 0),))
    request = replace(world.rules.promise(Booking(0, "", world.start_ms, *ends), 0), walks=walks)
    schedules = Schedules(world.router, world.fleet[:1], world.rules, world.start_ms, 0)
    schedules.best_bidder(request, 0, only_empty=False)
    schedules.insertions(replace(request, walks=None), 0)


def warm_up_services(world: World, node: str | None = None) -> None:
    for extension in Extension.of(world):
        extension.warm_up(world, node)


@functools.cache
def warm_up(strategy: str = "ornina", idle: str = "rebalance", with_traffic: bool = False) -> None:
    """It includes the rare paths: a no-show, a closure, a jam and a vehicle that is off its plan.

    Kernels are compiled apart for streets with traffic that is known ahead. The world is written
    out here, since the demo town would load SciPy, which an edge node has no memory to spare for.
    """
    streets, dice = _grid(), random.Random(0)
    trips = [dice.sample(streets.ids, 2) for _ in range(16)]
    bookings = [Booking(n, str(n), n * 20_000, a, b) for n, (a, b) in enumerate(trips)]
    bookings[0] = replace(bookings[0], no_show=True)
    bookings[1] = replace(bookings[1], cancel_ms=30_000)
    fleet = [Vehicle(f"v{n}", streets.ids[n], 4) for n in range(6)]
    updates = [(_MINUTE_MS, EdgeUpdate("6", "7", closed=True))]
    updates += [(3 * _MINUTE_MS, EdgeUpdate(str(n), str(n + _SIDE), 600_000)) for n in range(_SIDE)]
    profile = Profile.build(len(streets.edges.head), [0], [_MINUTE_MS], [90_000])
    terms = {"strategy": strategy, "idle": idle, "range": 5000, "max_wait": 300, "auction": 5}
    demand, known = Demand(bookings, []), profile if with_traffic else None
    world = load_world(Settings.checked(terms, Services()), streets, demand, fleet, known, updates)
    scheduler = EventScheduler(all_agents(world), world.start_ms)
    scheduler.perform(0, [Whereabouts("v0", "0", world.start_ms)])
    run_virtual(scheduler)
    schedules = Schedules(world.router, fleet, world.rules, world.start_ms, 0)
    schedules.retime(0)
    if strategy == "ornina":
        _warm_up_rebuilding(world, schedules)


def _warm_up_rebuilding(world: World, schedules: Schedules) -> None:
    request, stretch = world.rules.promise(world.demand.bookings[0], 0), schedules.schedule(0)
    schedules.best_ejection(request, 0, 0, np.zeros(len(world.fleet), np.int64))
    schedules.by_remoteness(request, 0, 0)
    schedules.allows(0, stretch)
    Rebuilder(world.router, world.rules).rebuild(world.router, [stretch], request, 1, 0)


def _grid() -> Streets:
    """Two-way streets, with 500 m and a minute between corners."""
    nodes = range(_SIDE**2)
    y, x = np.divmod(nodes, _SIDE)
    pairs = [(a, b) for a in nodes for b in nodes if abs(x[a] - x[b]) + abs(y[a] - y[b]) == 1]
    edges = np.array([(a, b, _MINUTE_MS, 50_000) for a, b in pairs])
    return Streets(list(map(str, nodes)), 500.0 * x, 500.0 * y, Edges.build(len(nodes), *edges.T))
