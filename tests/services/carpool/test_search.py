import math
import re
from collections import Counter
from itertools import pairwise, product
from random import Random

import pytest

from odt_stream.model.errors import InputError
from odt_stream.model.units import DAY_MS
from odt_stream.services.carpool.search.automaton import REFUSED, automaton
from odt_stream.services.carpool.search.labels import RIDER_FROM
from odt_stream.services.carpool.search.matching import match
from odt_stream.services.carpool.search.meeting import Method, five_searches
from odt_stream.services.carpool.trips import Nearby, Offer, Request
from oracles.carpools import Town, best_total
from tests.services.carpool.kit import (
    EIGHT_MS,
    MINUTE,
    STROLLER,
    VEHICLES,
    matcher_of,
    random_offer,
    random_request,
    random_town,
    solve,
    story,
)


def check_paths(town, offer, request, carpool):
    """Each person's legs join up from origin to destination, and can be travelled as told."""
    to_rider, to_driver, shared, from_driver, from_rider = carpool.paths
    assert shared.leave_ms == max(to_rider.arrive_ms, to_driver.arrive_ms)
    assert (to_driver.leave_ms, to_rider.leave_ms) == (offer.at_ms, request.at_ms)
    assert from_driver.leave_ms == from_rider.leave_ms == shared.arrive_ms
    assert carpool.rider_ms == from_rider.arrive_ms - request.at_ms
    for trip, paths in ((offer, carpool.paths[1:4]), (request, carpool.paths[::2])):
        here, now_ms = trip.origin, trip.at_ms
        for leg, nodes in (stretch for path in paths for stretch in path.stretches):
            start, end = (place.id.partition(":")[2] for place in (leg.places[0], leg.places[-1]))
            assert (start, leg.leave_ms >= now_ms) == (here, True)
            here, now_ms = end, leg.arrive_ms
            if leg.mode == "car":
                assert sum(map(town.roads_ms.get, pairwise(nodes))) == now_ms - leg.leave_ms
                assert town.bans.isdisjoint(zip(nodes, nodes[1:], nodes[2:], strict=False))
            elif leg.ride:
                calls = town.trips[int(leg.ride.trip_id[1:])][1]
                on, off = calls[leg.ride.from_position], calls[leg.ride.to_position]
                assert (on[2], off[1], on[3], off[4]) == (leg.leave_ms, now_ms, True, True)
            else:
                assert leg.length_m == round(town.walk_cm[int(start)][int(end)] / 100)
        assert here == trip.destination


@pytest.mark.parametrize(
    "towns", [range(100), pytest.param(range(100, 1000), marks=pytest.mark.slow)]
)
def test_the_cost_equals_enumeration_of_all_pickups_and_dropoffs(towns):
    seen = Counter()
    for random in map(Random, towns):
        town = random_town(random)
        matcher = matcher_of(town)
        for _ in range(5):
            offer, request = random_offer(random, town), random_request(random, town)
            costs = town.costs_ms(offer, request)
            for guided in (True, False):
                try:
                    outcome = solve(matcher, offer, request, guided=guided)
                except InputError:
                    assert not costs or town.driver_alone_ms(offer) == math.inf
                    continue
                alone_ms = math.inf if outcome.rider_alone_ms is None else outcome.rider_alone_ms
                assert alone_ms == town.rider_alone_ms(request)
                assert outcome.driver_alone_ms == town.driver_alone_ms(offer)
                if (carpool := outcome.carpool) is None:
                    assert not costs
                    continue
                assert carpool.cost_ms == min(costs.values())
                assert carpool.cost_ms == costs[carpool.pickup, carpool.dropoff]
                check_paths(town, offer, request, carpool)
                rough = solve(matcher, offer, request, guided=guided, exact=False).carpool
                assert rough.cost_ms >= carpool.cost_ms
                seen["gains"] += outcome.gains
                for name, path in carpool.paths._asdict().items():
                    seen[name] += any(leg.ride for leg, _ in path.stretches)
    assert min(seen["gains"], seen["rider_to_pickup"], seen["rider_from_dropoff"]) > len(towns) / 5


def fork(bus_minute, roads_min, walks_min):
    """Both start at 0, and the driver goes to 5 by way of 1 or 2.

    From either the rider walks to 3, whose only bus takes 5 minutes to their destination 4.
    """
    roads = dict(zip([(0, 1), (1, 5), (0, 2), (2, 5)], roads_min, strict=True))
    walks = {(1, 3): walks_min[0], (2, 3): walks_min[1], (3, 4): 200, (0, 4): 200, (5, 4): 200}
    leave_ms = EIGHT_MS + bus_minute * MINUTE
    calls = [(3, leave_ms, leave_ms, True, True), (4, *[leave_ms + 5 * MINUTE] * 2, True, True)]
    roads_ms = {ends: minutes * MINUTE for ends, minutes in roads.items()}
    paths_cm = {ends: minutes * 6000 for ends, minutes in walks.items()}
    town = Town(6, 900, roads_ms, paths_cm, set(), set(), [("bus", calls)])
    return matcher_of(town), Offer("0", "5", EIGHT_MS), Request("0", "4", EIGHT_MS)


def labels_at_the_stop(matcher, offer, request):
    """The minute and the cost in minutes of each that was settled."""
    parties = matcher.driver(offer), matcher.rider(request, STROLLER)
    labels = five_searches(*parties, Method(guided=False)).labels
    labels = labels[(labels["search"] == RIDER_FROM) & (labels["vertex"] == 3) & labels["settled"]]
    return sorted(((at - EIGHT_MS) / MINUTE, c / MINUTE) for at, c in labels[["at_ms", "cost_ms"]])


@pytest.mark.parametrize("guided", [True, False])
def test_the_cheapest_label_at_a_node_is_not_the_best_origin(guided):
    # By 1 the driver takes 12 minutes and the rider is at the stop after 4, at a cost of 16.
    # By 2 they take 8 and 6, which costs only 14, but misses the bus at 08:05.
    matcher, *trips = fork(5, roads_min=(2, 10, 4, 4), walks_min=(2, 2))
    assert labels_at_the_stop(matcher, *trips) == [(4, 16), (6, 14)]
    best = solve(matcher, *trips, guided=guided).carpool
    assert (story(matcher, best), best.cost_ms) == ("0 08:00 1 08:02, home 08:10", 22 * MINUTE)


@pytest.mark.parametrize("guided", [True, False])
def test_the_heuristic_rule_loses_when_both_wait_for_the_same_bus(guided):
    # By 1 the rider is at the stop after 4 minutes at a cost of 14, and by 2 after 9 at 17. The
    # first is earlier and cheaper, but the bus leaves at 08:10 and its driver takes 10, not 8.
    matcher, *trips = fork(10, roads_min=(2, 8, 4, 4), walks_min=(2, 5))
    exact, rough = (solve(matcher, *trips, guided=guided, exact=e).carpool for e in (True, False))
    assert (story(matcher, exact), exact.cost_ms) == ("0 08:00 2 08:04, home 08:15", 23 * MINUTE)
    assert (story(matcher, rough), rough.cost_ms) == ("0 08:00 1 08:02, home 08:15", 25 * MINUTE)


def test_a_search_stops_once_it_has_reached_all_of_its_area():
    matcher, offer, _ = fork(10, roads_min=(2, 8, 4, 4), walks_min=(2, 5))
    rider = matcher.rider(Request("0", "4", EIGHT_MS, Nearby(0), Nearby(0, "1")), STROLLER)
    found = five_searches(matcher.driver(offer), rider, Method(guided=False))
    settled = Counter(found.labels["search"][found.labels["settled"]].tolist())
    # Both are at 0 already, 1 is the nearest node, and backwards from 5 come 2, 0 or 1.
    assert ([settled[search] for search in range(3)], settled[3] <= 4) == ([1, 1, 2], True)


def test_a_search_that_runs_out_of_room_starts_again_with_more(monkeypatch):
    matcher, *trips = fork(10, roads_min=(2, 8, 4, 4), walks_min=(2, 5))
    monkeypatch.setattr("odt_stream.services.carpool.search.labels._ROOM", (5, 500))
    assert solve(matcher, *trips).carpool.cost_ms == 23 * MINUTE
    monkeypatch.setattr("odt_stream.services.carpool.search.labels._ROOM", (5,))
    with pytest.raises(InputError, match="outgrown its memory"):
        solve(matcher, *trips)


@pytest.mark.parametrize("towns", [range(40), pytest.param(range(40, 600), marks=pytest.mark.slow)])
def test_the_matching_equals_brute_force(towns):
    matched = 0
    for random in map(Random, towns):
        town = random_town(random)
        matcher = matcher_of(town)
        offers = [random_offer(random, town) for _ in range(random.randint(2, 5))]
        offers = [offer for offer in offers if town.driver_alone_ms(offer) < math.inf]
        requests = [random_request(random, town) for _ in range(random.randint(1, 5))]
        if not offers:
            continue
        drivers = [matcher.driver(offer) for offer in offers]
        riders = [matcher.rider(request, STROLLER) for request in requests]
        savings, is_moot = [[0] * len(requests) for _ in offers], False
        for (d, offer), (r, request) in product(enumerate(offers), enumerate(requests)):
            costs = town.costs_ms(offer, request)
            best = min(costs.values(), default=math.inf)
            shares = {up != off for (up, off), cost in costs.items() if cost == best}
            if True in shares:
                alone_ms = town.driver_alone_ms(offer) + min(town.rider_alone_ms(request), DAY_MS)
                savings[d][r] = max(alone_ms - best, 0)
                # A mere stop gets round a turn ban. If that ties with a ride, either may be found.
                is_moot |= False in shares and alone_ms > best
        if is_moot:
            continue
        pairs = match(drivers, riders)
        assert len({d for d, _ in pairs}) == len({r for _, r in pairs}) == len(pairs)
        for (d, r), outcome in pairs.items():
            assert outcome.gains
            assert outcome.carpool.cost_ms == min(town.costs_ms(offers[d], requests[r]).values())
        assert sum(savings[d][r] for d, r in pairs) == best_total(savings)
        matched += len(pairs)
    assert matched > len(towns) / 2


@pytest.mark.parametrize(
    "pattern", ["bus", "bus? metro+", "(bus|metro bus)* metro?", "walk | bus+?", "(transit bus)+"]
)
def test_a_pattern_accepts_what_the_regular_expression_does(pattern):
    rules = automaton(pattern, VEHICLES)
    words = {"walk": "", "transit": ".", "bus": "1", "metro": "2", " ": "", r"\+\?": "*"}
    for old, new in words.items():
        pattern = re.sub(old, new, pattern)
    for word in (word for length in range(6) for word in product("12", repeat=length)):
        state = 0
        for symbol in word:
            state = state if state == REFUSED else rules.step[state, int(symbol)]
        accepted = state != REFUSED and rules.accepts[state]
        assert accepted == bool(re.fullmatch(pattern, "".join(word)))


def test_the_usual_patterns_need_one_state():
    assert len(automaton("(transit*) (transit*)? | (bus|metro)*", VEHICLES).step) == 1


@pytest.mark.parametrize(
    ("pattern", "problem"),
    [
        ("tram", 'has "tram" where it needs one of walk, transit, bus, metro'),
        ("bus |", "ends where it needs"),
        ("(bus", "leaves a bracket open"),
        ("bus)", "closes a bracket"),
        ("(" * 400, "is too long"),
        ("transit* bus" + " transit" * 8, "is too intricate"),
    ],
)
def test_a_bad_pattern_is_refused(pattern, problem):
    with pytest.raises(InputError, match=problem):
        automaton(pattern, VEHICLES)
