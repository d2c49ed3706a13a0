"""Every feature at once, on small random streets. The audit is the judge."""

import random
from dataclasses import replace

import numpy as np
import pytest

from odt_stream.formats.tables.demand import Demand
from odt_stream.model.request import Booking
from odt_stream.model.shifts import Break, Duty, Shift
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World


def random_streets(dice):
    nodes = dice.randint(4, 10)
    ends = [(n, (n + 1) % nodes) for n in range(nodes)]
    ends += [dice.sample(range(nodes), 2) for _ in range(dice.randint(0, 2 * nodes))]
    rows = [
        (a, b, dice.choice([300, 20_000, 40_000, 61_500]), dice.randint(1, 4) * 10_000)
        for a, b in ends
    ]
    x, y = np.array([[dice.uniform(0, 900) for _ in range(nodes)] for _ in "xy"])
    turns = [(a, b, d) for a, b in ends for c, d in ends if b == c]
    bans = dice.sample(turns, dice.choice([0, 3]))
    return Streets(
        [f"n{n}" for n in range(nodes)],
        x,
        y,
        Edges.build(nodes, *np.array(rows).T),
        banned_turns=bans,
    )


def random_world(seed):
    dice = random.Random(seed)
    streets = random_streets(dice)
    ids, edges = streets.ids, streets.edges

    def sometimes(value, share=0.25):
        return value if dice.random() < share else None

    def seconds(low, high):
        return dice.randint(low, high) * 1000

    bookings = []
    for row in range(dice.randint(5, 25)):
        time_ms = seconds(0, 600) + dice.choice([0, 0, 400])
        bookings.append(
            Booking(
                row,
                f"r{row}",
                time_ms,
                *dice.sample(ids, 2),
                dice.randint(1, 2),
                sometimes(1, 0.1) or 0,
                earliest_pickup_ms=sometimes(time_ms + seconds(0, 400)),
                latest_dropoff_ms=sometimes(time_ms + seconds(400, 900)),
                max_ride_ms=sometimes(seconds(60, 300)),
                cancel_ms=sometimes(time_ms + seconds(0, 120), 0.15),
                no_show=dice.random() < 0.1,
            )
        )
    changes = [
        (dice.randrange(len(edges.head)), seconds(0, 900), seconds(5, 200)) for _ in range(8)
    ]
    router = Router(streets, sometimes(Profile.build(len(edges.head), *np.array(changes).T), 0.3))
    fleet = []
    for number in range(dice.randint(1, 4)):
        start, end = dice.sample(range(len(ids)), 2)
        vehicle = Vehicle(f"v{number}", ids[start], dice.randint(2, 4), dice.randint(0, 1))
        if router.direct(start, end):
            vehicle = replace(
                vehicle, end=sometimes(ids[end]), shift_end_ms=sometimes(seconds(900, 1500))
            )
        fleet.append(replace(vehicle, shift_start_ms=sometimes(seconds(0, 200))))
    updates = []
    for edge in dice.choices(range(len(edges.head)), k=dice.choice([0, 0, 2, 6])):
        ends, at_ms = (ids[edges.tails()[edge]], ids[edges.head[edge]]), seconds(0, 700)
        slowed_ms = sometimes(seconds(10, 600), 0.6)
        updates.append((at_ms, EdgeUpdate(*ends, slowed_ms, slowed_ms is None)))
        updates += filter(None, [sometimes((at_ms + seconds(1, 300), EdgeUpdate(*ends)), 0.5)])
    choices = {
        "strategy": ["ornina", "ornina", "insertion", "greedy"],
        "idle": ["stay", "rebalance", "cruise"],
        "range": [None, 400],
        "dwell": [0, 10],
        "max_wait": [120, 400],
        "max_delay": [200, 600],
        "delay_weight": [0, 0.5],
        "distance_weight": [0, 100],
    }
    chosen = {name: dice.choice(each) for name, each in choices.items()}
    cost = "weights" if chosen["delay_weight"] or chosen["distance_weight"] else "auto"
    settings = Settings(report=False, cost=cost, **chosen)
    return World(settings, router, Demand(bookings, []), fleet, updates)


def rostered_world(seed):
    """The same with several short shifts, breaks, depots, halts and bookings by arrival."""
    world, dice = random_world(seed), random.Random(f"rosters {seed}")
    streets = world.router.streets
    places = [None] * 2 * len(streets.ids) + [streets.ids[n] for n in streets.stop_nodes]

    def shifts():
        end_ms = -300_000
        for _ in range(dice.randint(1, 3)):
            start_ms = end_ms + dice.choice([0, 20_000, 200_000])
            end_ms = start_ms + dice.randint(500, 900) * 1000
            rest = Break(start_ms + 100_000, end_ms - dice.choice([0, 250_000]), 120_000)
            yield Shift(Duty(start_ms, end_ms, dice.choice([None, rest])))

    def rostered(vehicle):
        depot, own = dice.choice(places), tuple(shifts())
        if depot and not streets.banned_turns:
            own = tuple(Shift(replace(s.times, start_place=depot, end_place=depot)) for s in own)
            vehicle = replace(vehicle, start=depot)
        return replace(vehicle, shifts=own, end=None, shift_start_ms=None, shift_end_ms=None)

    bookings = [
        replace(b, arrive_by_ms=b.ready_ms + 900_000) if dice.random() < 0.2 else b
        for b in world.demand.bookings
    ]
    choices = {"stop_dwell": [0, 15], "detour_factor": [1, 1.5], "answer_within": [None, 40]}
    choices["strategy"] = [world.settings.strategy] * 7 + ["milp"]
    settings = replace(world.settings, **{n: dice.choice(each) for n, each in choices.items()})
    fleet = list(map(rostered, world.fleet))
    return replace(world, settings=settings, demand=Demand(bookings, []), fleet=fleet)


def check(run, world):
    one, many = run.world(world), run.world(world, hosts=4)
    assert len(one.rows) == world.demand.rows
    assert one.rows == many.rows
    assert world.updates or one.summary["late"] == 0


@pytest.mark.parametrize("make", [random_world, rostered_world])
@pytest.mark.parametrize("seed", range(8))
def test_a_few(run, make, seed):
    check(run, make(seed))


@pytest.mark.slow
@pytest.mark.parametrize("make", [random_world, rostered_world])
def test_many(run, make):
    for seed in range(8, 200):
        check(run, make(seed))


@pytest.mark.slow
@pytest.mark.parametrize("faults", [{"loss": 0.2, "crashes": 20}, {"driver_faults": 6}])
def test_rosters_are_kept_through_faults(run, faults):
    for seed in range(25):
        world = rostered_world(seed)
        result = run.world(replace(world, settings=replace(world.settings, hosts=2, **faults)))
        assert len(result.rows) == world.demand.rows
