import math

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from odt_stream.model.request import Ride
from tests.dispatch.worlds import SET, busy_fleets, requests, walking_requests, with_internal_stop


def added_cost(planner, schedule, request):
    stops = planner.stops_of(schedule)
    return planner.insert(schedule, stops, request)[1] - planner.cost(schedule, stops)


@settings(max_examples=400)
@given(busy_fleets(vehicles=1, rides_each=5), st.data())
def test_the_cheapest_insertion_equals_brute_force(world, data):
    streets, schedules, planner = world
    request, before = data.draw(requests(streets, "new")), schedules.schedule(0)
    expected = added_cost(planner, before, request)
    assume(not planner.has_met_short_cut)

    assert schedules.best_bidder(request, SET, False) == (
        None if expected == math.inf else (0, expected)
    )
    assert schedules.take(0, [Ride(request, 1)]) == (expected != math.inf)
    after = schedules.schedule(0)
    gained = planner.cost(after, planner.stops_of(after)) - planner.cost(
        before, planner.stops_of(before)
    )
    assert gained == (0 if expected == math.inf else expected)


@settings(max_examples=100)
@given(busy_fleets(vehicles=4, rides_each=2), st.data())
def test_the_cheapest_vehicle_bids_and_a_tie_goes_to_the_lowest_id(world, data):
    streets, schedules, planner = world
    request = data.draw(requests(streets, "new"))
    cost, vehicle = min((added_cost(planner, schedules.schedule(v), request), v) for v in range(4))
    assume(not planner.has_met_short_cut)
    assert schedules.best_bidder(request, SET, False) == (
        None if cost == math.inf else (vehicle, cost)
    )


@settings(max_examples=100)
@given(busy_fleets(vehicles=1, rides_each=5))
def test_reordering_leaves_no_rider_who_would_fit_better_elsewhere(world):
    _, schedules, planner = world
    schedules.reorder(0, 0)
    schedule = schedules.schedule(0)
    stops = planner.stops_of(schedule)
    cost = planner.cost(schedule, stops)
    assert cost < math.inf
    for request in [request for request, pickup, _ in stops if pickup]:
        rest = [stop for stop in stops if stop[0] != request]
        assert planner.insert(schedule, rest, request)[1] >= cost or planner.has_met_short_cut


@settings(max_examples=200)
@given(busy_fleets(vehicles=1, rides_each=4), st.data())
def test_an_internal_stop_is_accepted_exactly_when_every_window_can_be_kept(world, data):
    streets, schedules, planner = world
    wanted = data.draw(with_internal_stop(streets, schedules.schedule(0)))
    is_feasible = planner.cost(wanted, planner.stops_of(wanted)) < math.inf
    assert schedules.adopt(0, wanted) == is_feasible


@settings(max_examples=200)
@given(busy_fleets(vehicles=2, rides_each=3), st.data())
def test_the_choice_of_vehicle_and_meeting_points_equals_brute_force(world, data):
    streets, schedules, planner = world
    request, added = data.draw(walking_requests(streets, "new")), []
    for before in map(schedules.schedule, range(2)):
        stops = planner.stops_of(before)
        with_ride = planner.meet(before, stops, request, schedules.horizon_ms)
        added.append(with_ride - planner.cost(before, stops))
    cost, vehicle = min(added), added.index(min(added))
    assume(not planner.has_met_short_cut)

    best = schedules.best_bidder(request, SET, False)

    assert best == (None if cost == math.inf else (vehicle, cost))
    if best:
        chosen = schedules.with_stops(vehicle, request, cost)
        walks = (*chosen.walks.pickups, *chosen.walks.dropoffs)
        walking = sum(int(point.walk_ms * planner.rules.walk_weight) for point in walks)
        assert added_cost(planner, schedules.schedule(vehicle), chosen) + walking == cost
