from hypothesis import given, settings

from tests.dispatch.worlds import SET, busy_fleets


@settings(max_examples=200)
@given(busy_fleets(vehicles=3, rides_each=3))
def test_the_best_trade_equals_brute_force(world):
    _, schedules, planner = world
    offer = schedules.schedule(0)
    gain = max(planner.best_trade_gain(offer, schedules.schedule(other)) for other in (1, 2))

    trade = schedules.best_trade(offer, SET, 0)

    assert (trade.gain if trade else 0) == max(gain, 0)
