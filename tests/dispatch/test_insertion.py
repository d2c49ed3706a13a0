import math

from hypothesis import given, settings
from hypothesis import strategies as st

from odt_stream.model.request import Ride
from tests.dispatch.worlds import SET, busy_fleets, requests, with_riderless_stop


def added_cost(planner, schedule, request):
    stops = planner.stops_of(schedule)
    return planner.insert(schedule, stops, request)[1] - planner.cost(schedule, stops)


@settings(max_examples=400)
@given(busy_fleets(vehicles=1, rides_each=5), st.data())
def test_the_cheapest_insertion_equals_brute_force(world, data):
    streets, schedules, planner = world
    request, before = data.draw(requests(streets, "new")), schedules.schedule(0)
    expected = added_cost(planner, before, request)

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
        assert planner.insert(schedule, rest, request)[1] >= cost


@settings(max_examples=200)
@given(busy_fleets(vehicles=1, rides_each=4), st.data())
def test_a_stop_of_no_ride_is_accepted_exactly_when_every_window_can_be_kept(world, data):
    streets, schedules, planner = world
    wanted = data.draw(with_riderless_stop(streets, schedules.schedule(0), "new"))
    is_feasible = planner.cost(wanted, planner.stops_of(wanted)) < math.inf
    assert schedules.adopt(0, wanted) == is_feasible
