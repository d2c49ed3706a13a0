"""Seeded runs of real vehicles in trouble, each judged against what happened to its riders.

python -m replay.faults.real_vehicles [--seeds 20000] [--first 0]. It exits with 1 if any fails.
"""

import argparse
import random
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache

import numpy as np

from odt_stream.formats.tables.demand import Demand
from odt_stream.model.request import Booking
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.edges import Edges
from odt_stream.network.roads.streets import Streets
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import LiveAccess
from odt_stream.services import SERVICES
from replay.faults.judge import Judge

SIDE = 4
TERMS = {"max_wait": 480, "max_delay": 900, "report": False}
CHOICES = {
    "strategy": ["ornina", "ornina", "insertion"],
    "idle": ["stay", "rebalance"],
    "range": [None] * 7 + [900],
    "dwell": [0, 15],
    "loss": [0, 0, 0.1, 0.3],
    "duplication": [0, 0.2],
    "latency": [0, 0, 0.05, 0.3],
    "partitions": [0, 6, 20],
    "crashes": [0, 0, 10],
    "driver_faults": [1, 4, 10],
    "outage": [10, 60, 240],
    "clock_skew": [0, 0, 0.1],
}


@cache
def grid_town():
    """Two-way streets, with 400 m and 40 s between corners."""
    nodes = range(SIDE**2)
    y, x = np.divmod(nodes, SIDE)
    pairs = [(a, b) for a in nodes for b in nodes if abs(x[a] - x[b]) + abs(y[a] - y[b]) == 1]
    edges = np.array([(a, b, 40_000, 40_000) for a, b in pairs])
    streets = Streets(list(map(str, nodes)), 400.0 * x, 400.0 * y, Edges.build(SIDE**2, *edges.T))
    settings = Settings.checked(TERMS, SERVICES)
    return load_world(settings, streets, Demand([], []), [Vehicle("V1", "0", 4)])


def scenario(seed):
    """Three vans and five minutes of demand, with a random mix of all faults."""
    rng, town = random.Random(seed), grid_town()
    ids, bookings = town.router.streets.ids, []
    for row, time_ms in enumerate(sorted(rng.sample(range(300_000), 4))):
        booking, kind = Booking(row, f"r{row}", time_ms, *rng.sample(ids, 2)), rng.random()
        if kind < 0.25:
            booking = replace(booking, cancel_ms=time_ms + rng.randrange(90_000))
        bookings.append(replace(booking, no_show=kind > 0.85))
    changes = {name: rng.choice(values) for name, values in CHOICES.items()}
    return replace(
        town,
        settings=town.settings.overridden(changes | {"seed": seed}),
        demand=Demand(bookings, []),
        fleet=[Vehicle(f"V{n}", rng.choice(ids), 4) for n in (1, 2, 3)],
        live=LiveAccess(stay_open=True),
    )


def judged(seed, *listeners):
    world = scenario(seed)
    agents = all_agents(world)
    judge = Judge(world, agents)
    scheduler = EventScheduler([*agents, judge, *listeners], world.start_ms)
    run_virtual(scheduler, lambda: judge.is_over)
    judge.conclude()
    return judge


def outcome(seed):
    judge = judged(seed)
    return judge.counts, judge.longest_wrong_ms, judge.violations


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    seeds = range(given.first, given.first + given.seeds)
    failed, longest_ms, totals = 0, 0, Counter()
    outcome(0)  # so that the workers find the kernels compiled
    with ProcessPoolExecutor(given.workers) as pool:
        outcomes = pool.map(outcome, seeds, chunksize=20)
        for seed, (counts, wrong_ms, found) in zip(seeds, outcomes, strict=True):
            totals.update(counts)
            longest_ms, failed = max(longest_ms, wrong_ms), failed + bool(found)
            if found:
                print(f"seed {seed}: {found[0]}", flush=True)
    print(f"{len(seeds) - failed} of {len(seeds)} seeds pass: {dict(totals)}")
    print(f"After the last fault, nothing stayed wrong for over {longest_ms / 1000:.0f} s.")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
