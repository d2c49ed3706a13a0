"""Loads or compiles the kernels with a small replay, so that a live clock never waits on them."""

import functools
import random
from dataclasses import replace
from itertools import combinations

import numpy as np

from odt_stream.dispatch.schedules import Schedules
from odt_stream.formats.tables.demand import Demand
from odt_stream.model.request import Booking
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.protocol.driving import Whereabouts
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World
from odt_stream.services.itineraries.messages import Travel

_SIDE = _STOPS = 5
_MINUTE_MS = 60_000


def warm_up_fleet(world: World) -> None:
    warm_up(world.settings.strategy, world.settings.idle, bool(len(world.router.profile.from_ms)))
    if world.settings.airport:
        schedules = Schedules(world.router, world.fleet[:1], world.rules, world.start_ms, 0)
        schedules.adopt(0, schedules.schedule(0))


def warm_up_feeder(world: World) -> None:
    if world.settings.airport:
        from odt_stream.services.feeder.planning import waves

        waves.warm_up(world.access, world.router)


def warm_up_travellers(world: World) -> None:
    """Plan a few made-up travellers between the timetable's first stops, for a minute."""
    if world.travelling is None or world.transit is None:
        return
    timetable, start_ms = world.transit.timetable, max(world.start_ms, 0)
    stops = [f"stop:{timetable.stops[stop].id}" for stop in timetable.calls["stop"][:_STOPS]]
    wishes = [
        (start_ms, Travel(str(n), *ends, latest_arrival_s=start_ms / 1000 + 3600))
        for n, ends in enumerate(combinations(stops, 2))
    ]
    made_up = replace(world.travelling, wishes=wishes, stock=())
    scheduler = EventScheduler([made_up.service(world)], start_ms)
    run_virtual(scheduler, lambda: scheduler.now_ms > start_ms + _MINUTE_MS)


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
    world = load_world(Settings.checked(terms), streets, demand, fleet, known, updates)
    scheduler = EventScheduler(world.agents(), world.start_ms)
    scheduler.perform(0, [Whereabouts("v0", "0", world.start_ms)])
    run_virtual(scheduler)
    Schedules(world.router, fleet, world.rules, world.start_ms, 0).retime(0)


def _grid() -> Streets:
    """Two-way streets, with 500 m and a minute between corners."""
    nodes = range(_SIDE**2)
    y, x = np.divmod(nodes, _SIDE)
    pairs = [(a, b) for a in nodes for b in nodes if abs(x[a] - x[b]) + abs(y[a] - y[b]) == 1]
    edges = np.array([(a, b, _MINUTE_MS, 50_000) for a, b in pairs])
    return Streets(list(map(str, nodes)), 500.0 * x, 500.0 * y, Edges.build(len(nodes), *edges.T))
