from hypothesis import assume, given, settings

from tests.dispatch.worlds import SET, busy_fleets


@settings(max_examples=200)
@given(busy_fleets(vehicles=3, rides_each=3))
def test_the_best_trade_equals_brute_force(world):
    _, schedules, planner = world
    offer = schedules.schedule(0)
    gain = max(planner.best_trade_gain(offer, schedules.schedule(other)) for other in (1, 2))

    trade = schedules.best_trade(offer, SET, 0)

    assume(not planner.has_met_short_cut)
    assert (trade.gain if trade else 0) == max(gain, 0)


@settings(max_examples=100)
@given(busy_fleets(vehicles=1, rides_each=6))
def test_reordering_keeps_every_promise_and_leaves_no_rider_better_placed_elsewhere(world):
    _, schedules, planner = world
    before = schedules.schedule(0)

    changed = schedules.reorder(0, 0)

    after = schedules.schedule(0)
    stops = planner.stops_of(after)
    cost, old_cost = planner.cost(after, stops), planner.cost(before, planner.stops_of(before))
    assert set(stops) == set(planner.stops_of(before))
    assert cost < old_cost if changed else cost == old_cost
    for request in (request for request, pickup, _ in stops if pickup):
        rest = [stop for stop in stops if stop[0] != request]
        assert planner.insert(after, rest, request)[1] >= cost or planner.has_met_short_cut
