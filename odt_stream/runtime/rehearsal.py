"""Loads or compiles the kernels with a small replay, so that a live clock never waits on them."""

import functools
from dataclasses import replace

from odt_stream.model.traffic import EdgeUpdate
from odt_stream.protocol.driving import Whereabouts
from odt_stream.runtime.switchboard import Switchboard
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario import town
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings


def rehearse(settings: Settings) -> None:
    _rehearse(settings.strategy, settings.idle)


@functools.cache
def _rehearse(strategy: str, idle: str) -> None:
    """It includes the rare paths: a no-show, a closed street and a vehicle that is off its plan."""
    streets = town.town_streets()
    demand = town.town_demand(streets, seed=0, requests=12)
    demand.bookings[0] = replace(demand.bookings[0], no_show=True)
    trip = demand.bookings[1]
    start = streets.index[trip.origin]
    exits = streets.edges.head[streets.edges.first[start] : streets.edges.first[start + 1]]
    updates = [(trip.time_ms + 5_000, EdgeUpdate(trip.origin, streets.ids[exits[0]], closed=True))]
    changes = {"vehicles": 6, "range": 2000, "strategy": strategy, "idle": idle}
    world = load_world(town.SETTINGS.overridden(changes), streets, demand, updates=updates)
    board = Switchboard(world.agents(), world.start_ms, lambda at_ms, message: None)
    board.perform(0, [Whereabouts(world.fleet[0].id, world.fleet[0].start, world.start_ms)])
    run_virtual(board)
