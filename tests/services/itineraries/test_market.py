import itertools
import random
from collections import Counter

import pytest

from odt_stream.services.itineraries.solving.chain import chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.market import UNSERVED_COST, Bidder, Market
from odt_stream.services.itineraries.solving.planning import plan_together
from odt_stream.services.itineraries.solving.request import UNIT
from odt_stream.services.itineraries.solving.supply import Capacities, Supply
from odt_stream.services.itineraries.solving.uses import uses_of
from replay.services.itineraries.joint_milp import Entry, joint_milp
from tests.services.itineraries.kit import Town


def crowd(folder, seed, count, seats, most_ways):
    town = Town(folder, random.Random(seed), runs=6)
    asks = (each for each in iter(town.ask, None) if 1 < len(each[1]) <= most_ways)
    supply = Supply(town.planner, capacities=Capacities(route_seats={"*": seats}))
    return supply, *zip(*itertools.islice(asks, count), strict=True)


def seats(way):
    return [(r.trip, r.first_call + k) for r in way for k in range(len(r.stops) - 1)]


def best_sharing(all_ways):
    """With one seat on each run, by trying every combination."""
    choices = [[*ways, ([], min(c for _, c in ways) + UNSERVED_COST / UNIT)] for ways in all_ways]
    return min(
        sum(cost for _, cost in chosen)
        for chosen in itertools.product(*choices)
        if len(taken := [seat for way, _ in chosen for seat in seats(way)]) == len(set(taken))
    )


@pytest.mark.parametrize("seed", range(4))
def test_prices_bracket_the_best_sharing_and_the_milp_finds_it(tmp_path, seed):
    supply, asks, all_ways = crowd(tmp_path, seed, 5, 1, 5)
    best = best_sharing(all_ways)
    assert best > sum(min(cost for _, cost in ways) for ways in all_ways)
    answers, outcome = plan_together(supply, asks)
    assert outcome.lower_bound / UNIT - 0.05 <= best <= outcome.cost / UNIT + 0.05
    assert outcome.cost / UNIT <= 1.02 * best
    rides = [step.leg.ride for answer in answers for step in answer.steps if step.run]
    load = Counter((r.trip_id, k) for r in rides for k in range(r.from_position, r.to_position))
    assert max(load.values()) == 1
    chains = [chain_of(offer_for(supply, ask)) for ask in asks]
    entries = [
        Entry(*c.problem(), uses_of(c.offer), c.through.min() + UNSERVED_COST) for c in chains
    ]
    assert joint_milp(entries, supply.room).cost / UNIT == pytest.approx(best, abs=0.05)


def test_prices_beat_first_come_and_are_found_sooner_from_a_warm_start(tmp_path):
    supply, asks, _ = crowd(tmp_path, 1, 30, 4, 50)
    bidders = [Bidder(chain_of(offer_for(supply, ask))) for ask in asks]
    market = Market(bidders, supply.room)
    before = market.clear({}, gap=0.02)
    assert before.cost < sum(order.cost for order in market.first_come())
    fewer = Market(bidders[1:], supply.room)
    assert fewer.clear(before.prices, gap=0.02).iterations < fewer.clear({}, gap=0.02).iterations
