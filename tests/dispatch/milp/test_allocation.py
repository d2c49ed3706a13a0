import math
from functools import cache
from itertools import permutations, product

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from odt_stream.dcop.partition import Partitioner
from odt_stream.dispatch.milp.allocation import Allocator, Limits
from odt_stream.model.request import Ride
from odt_stream.network.roads.router import Router
from tests.dispatch.worlds import busy_fleets, requests


@st.composite
def problems(draw, vehicles, rides_each, new):
    streets, schedules, planner = draw(busy_fleets(vehicles, rides_each, 1, has_short_cuts=False))
    members = [schedules.schedule(number) for number in range(vehicles)]
    rides = [Ride(draw(requests(streets, f"new{number}")), 1) for number in range(new)]
    return Router(streets), planner, members, rides


def both_stops(request):
    return [(request, True, request.latest_pickup_ms), (request, False, request.latest_dropoff_ms)]


def score(planner, members, solution):
    """Minus the riders, and the cost. No rider may be lost or held twice."""
    after = {m.vehicle: m for m in (*members, *solution.schedules)}.values()
    riders = [ride.request.id for schedule in after for ride in schedule.rides]
    assert len(riders) == len(set(riders))
    assert {ride.request.id for member in members for ride in member.rides} <= set(riders)
    return -len(riders), sum(planner.cost(s, planner.stops_of(s)) for s in after)


def brute_force(planner, members, new):
    waiting = [r for m in members for r, pickup, _ in planner.stops_of(m) if pickup]

    @cache
    def cheapest(member, taken):
        stops = [stop for stop in planner.stops_of(member) if stop[0] not in waiting]
        stops += [stop for request in taken for stop in both_stops(request)]
        return min(
            planner.cost(member, order)
            for order in permutations(stops)
            if all(order.index(a) < order.index(b) for a, b in map(both_stops, taken))
        )

    free, held = waiting + [ride.request for ride in new], sum(len(m.rides) for m in members)
    best = (0, math.inf)
    for takers in product(*[members] * len(waiting), *[[*members, None]] * len(new)):
        shares = [tuple(r for r, t in zip(free, takers, strict=True) if t is m) for m in members]
        cost = sum(map(cheapest, members, shares))
        if cost < math.inf:
            best = min(best, (takers.count(None) - len(new) - held, cost))
    return best


@settings(max_examples=40)
@given(problems(vehicles=2, rides_each=2, new=1) | problems(vehicles=3, rides_each=1, new=2))
def test_an_allocation_equals_brute_force(problem):
    router, planner, members, new = problem
    pickups = sum(visit.pickup for member in members for visit in member.visits) + len(new)
    assume(2 * pickups + max(len(m.rides) * 2 - len(m.visits) for m in members) <= 6)

    solution = Allocator(router, planner.rules).solve(members, new)

    assert solution.optimal
    assert score(planner, members, solution) == brute_force(planner, members, new)


@settings(max_examples=40)
@given(problems(vehicles=3, rides_each=4, new=1))
def test_a_solve_that_is_cut_short_is_no_worse_than_insertion_and_claims_no_more(problem):
    router, planner, members, new = problem
    full = Allocator(router, planner.rules).solve(members, new)

    cut = Allocator(router, planner.rules, Limits(orders=4, columns=24)).solve(members, new)

    costs = [planner.cost(m, planner.stops_of(m)) for m in members]
    added = min(
        planner.insert(m, planner.stops_of(m), new[0].request)[1] - cost
        for m, cost in zip(members, costs, strict=True)
    )
    held = sum(len(member.rides) for member in members)
    inserted = (-held, sum(costs)) if added == math.inf else (-held - 1, sum(costs) + added)
    assert score(planner, members, cut) <= inserted
    if cut.optimal:
        assert score(planner, members, cut) == score(planner, members, full)


def test_a_fractional_relaxation_is_branched_on():
    # Half of each pair would cost 15. Whole columns cost 10 + 8 at best.
    covers = [[0], [1], [2], [0, 1], [1, 2], [0, 2]]
    costs = [8_000, 9_000, 9_000, 10_000, 10_000, 10_000]
    assert Partitioner(100).solve(costs, covers, 3, 0, [0, 1, 2]) == ([0, 4], True)
