"""Making room, and ruin and recreate, against the plain twin."""

import math
import random
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from odt_stream.demo import town
from odt_stream.dispatch.rebuilder import Rebuilder
from odt_stream.dispatch.schedules import Schedules
from odt_stream.dispatch.stretches import cut
from odt_stream.model.request import Booking, Ride
from odt_stream.model.vehicle import Vehicle
from odt_stream.network.roads.router import Router
from odt_stream.scenario.settings import Settings
from oracles.schedules import Planner
from tests.dispatch.worlds import SET, busy_fleets, requests


def cost(planner, schedule):
    return planner.cost(schedule, planner.stops_of(schedule))


def held(schedules):
    return sorted(ride.request.id for schedule in schedules for ride in schedule.rides)


@settings(max_examples=150)
@given(busy_fleets(vehicles=2, rides_each=4), st.data())
def test_the_best_ejection_equals_brute_force(world, data):
    streets, schedules, planner = world
    # Its limits span every other ride's, so that any of them may be in its way.
    request = replace(data.draw(requests(streets, "new")), latest_dropoff_ms=2_000_000)
    least = min(planner.best_ejection(schedules.schedule(n), request) for n in range(2))

    best = schedules.best_ejection(request, SET, 0, np.zeros(2, np.int64))

    assume(not planner.has_met_short_cut)
    assert (best[1] if best else math.inf) == least


@settings(max_examples=150)
@given(busy_fleets(vehicles=3, rides_each=5), st.data())
def test_a_rebuild_keeps_every_promise_and_saves_what_it_says(world, data):
    streets, schedules, planner = world
    request, router = data.draw(requests(streets, "new")), Router(streets)
    parts = {f"v{n}": part for n in range(3) if (part := cut(schedules, n, request, 0))}
    assume(parts)
    before = {name: part.schedule for name, part in parts.items()}
    unplaced = data.draw(st.sampled_from([None, request]))

    rebuilt = Rebuilder(router, planner.rules).rebuild(router, [*before.values()], unplaced, 10, 1)

    after = before | {schedule.vehicle: schedule for schedule in rebuilt.schedules}
    assert held(after.values()) == held(before.values())
    if rebuilt.has_room:
        costs = (planner.insert(s, planner.stops_of(s), request)[1] for s in after.values())
        assert min(costs) < math.inf
        return
    changed = [schedule.vehicle for schedule in rebuilt.schedules]
    saved = sum(cost(planner, before[name]) - cost(planner, after[name]) for name in changed)
    assert saved == rebuilt.saving >= 0
    for name in changed:
        whole = replace(schedules.schedule(int(name[1:])), battery=None)
        assert parts[name].replaced_by(before[name], whole).stops() == _renumbered(whole)
        assert cost(planner, parts[name].replaced_by(after[name], whole)) < math.inf


def _renumbered(schedule):
    """Its stops, with the rides numbered in the order in which they first come up."""
    order = list(dict.fromkeys(visit.ride for visit in schedule.visits))
    visits = tuple(visit._replace(ride=order.index(visit.ride)) for visit in schedule.visits)
    return replace(schedule, visits=visits).stops()


class Paths:
    def __init__(self, router):
        self._router = router

    def get(self, pair):
        return self._router.direct(*map(self._router.streets.index.get, pair))


def cheapest_order(planner, parked, rides):
    stops = [(r, pickup, r.latest_dropoff_ms) for r in rides for pickup in (True, False)]
    stops = [(r, up, r.latest_pickup_ms if up else latest_ms) for r, up, latest_ms in stops]
    orders = (
        order
        for order in permutations(range(len(stops)))
        if all(order.index(at) < order.index(at + 1) for at in range(0, len(stops), 2))
    )
    return min(planner.cost(parked, [stops[at] for at in order]) for order in orders)


@pytest.mark.parametrize("seed", range(8))
def test_a_small_rebuild_finds_the_optimum(seed):
    router, dice = Router(town.town_streets()), random.Random(seed)
    nodes = [router.streets.ids[node] for node in router.streets.stop_nodes]
    rules, paths = Settings(max_wait=3600, max_delay=3600).rules(), Paths(router)
    planner = Planner(paths, rules, router.streets)
    trips = [Booking(n, str(n), 0, *dice.sample(nodes, 2)) for n in range(3)]
    rides = [rules.promise(trip, paths.get((trip.origin, trip.destination))[0]) for trip in trips]
    fleet = [Vehicle(f"v{n}", dice.choice(nodes), 2) for n in range(3)]
    schedules = Schedules(router, fleet, rules, 0, SET)
    parked = [schedules.schedule(n) for n in range(3)]
    shares = {
        (n, *own): cheapest_order(planner, parked[n], [rides[at] for at in range(3) if own[at]])
        for n in range(3)
        for own in product((False, True), repeat=3)
    }
    optimum = min(
        sum(shares[n, *(owner == n for owner in owners)] for n in range(3))
        for owners in product(range(3), repeat=3)
    )
    for n, request in enumerate(rides):
        assert schedules.take(n, [Ride(request, 1)])
    start = [schedules.schedule(n) for n in range(3)]

    rebuilt = Rebuilder(router, rules).rebuild(router, start, None, 200, seed)

    assert sum(cost(planner, each) for each in start) - rebuilt.saving == optimum
