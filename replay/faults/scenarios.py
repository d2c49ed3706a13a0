"""Seeded fault scenarios in the demo town."""

import random
from dataclasses import replace
from functools import cache

from odt_stream.demo import town
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES


@cache
def town_without_faults():
    streets = town.town_streets()
    return load_world(
        Settings.checked(town.SETTINGS, SERVICES).overridden({"report": False}),
        streets,
        town.town_demand(streets, 0),
    )


def fault_scenario(seed):
    """Ten minutes of demand for a few small vehicles, with a random mix of all faults."""
    rng, base = random.Random(seed), town_without_faults()
    choices = {
        "strategy": ["ornina", "ornina", "ornina", "insertion", "greedy"],
        "range": [None, 900],
        "dwell": [0, 15],
        "hosts": [2, 6],
        "loss": [0, 0.1, 0.3],
        "duplication": [0, 0.2],
        "latency": [0, 0.05, 0.3],
        "partitions": [0, 10],
        "crashes": [0, 10, 30],
        "outage": [5, 60, 300],
        "breakdowns": [0, 0, 0.3],
        "clock_skew": [0, 0.1, 2],
    }
    changes = {name: rng.choice(values) for name, values in choices.items()}
    settings = base.settings.overridden(changes | {"seed": seed, "resilient": True})
    demand = town.town_demand(base.router.streets, seed, requests=25)
    for row, booking in enumerate(demand.bookings):
        shift_ms = booking.time_ms - 27_000_000 - row * 20_000
        later = {
            name: getattr(booking, name) for name in ("time_ms", "earliest_pickup_ms", "cancel_ms")
        }
        demand.bookings[row] = replace(booking, **{k: v and v - shift_ms for k, v in later.items()})
    fleet = [replace(vehicle, capacity=3) for vehicle in rng.sample(base.fleet, 6)]
    updates = closures(base.router.streets, rng) if rng.random() < 0.5 else []
    return replace(base, settings=settings, demand=demand, fleet=fleet, updates=updates)


def closures(streets, rng):
    """For ten minutes there is no way out of a tenth of the nodes."""
    edges, shut_ms = streets.edges, 27_000_000 + rng.randrange(400_000)
    traps = rng.sample(range(len(streets.ids)), len(streets.ids) // 10)
    exits = [(a, b) for a in traps for b in edges.head[edges.first[a] : edges.first[a + 1]]]
    return [
        (at_ms, EdgeUpdate(streets.ids[a], streets.ids[b], closed=closed))
        for at_ms, closed in ((shut_ms, True), (shut_ms + 600_000, False))
        for a, b in exits
    ]
