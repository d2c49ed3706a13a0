import math
import random

import pytest

from odt_stream.services.itineraries.solving.chain import chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.plan import criteria_of
from odt_stream.services.itineraries.solving.planning import plan_one
from odt_stream.services.itineraries.solving.request import UNIT
from odt_stream.services.itineraries.solving.supply import Supply
from tests.services.itineraries.kit import Town


@pytest.fixture(scope="module")
def cases(tmp_path_factory):
    towns = [Town(tmp_path_factory.mktemp("feed"), random.Random(seed), 16) for seed in range(5)]
    return [(Supply(town.planner), *town.ask()) for town in towns for _ in range(8)]


@pytest.mark.parametrize("solver", ["dpop", "milp", "dacsa"])
def test_the_exact_solvers_and_dacsa_equal_enumeration(cases, solver):
    for supply, ask, ways in (case for case in cases if case[2] or solver == "dpop"):
        answer, best = plan_one(supply, ask, solver), min((c for _, c in ways), default=math.inf)
        assert answer.cost / UNIT == pytest.approx(best, abs=0.01)
        assert answer.lower_bound <= answer.cost + 1e-6
        assert (answer.reason is None) == bool(ways)
    assert {len(way) for _, _, ways in cases for way, _ in ways} == {1, 2, 3, 4}


def test_a_bound_on_the_cost_leaves_out_legs_but_never_the_best_itinerary(cases):
    left_out = 0
    for supply, ask, _ in (case for case in cases if case[2]):
        whole = chain_of(offer_for(supply, ask))
        best = whole.cheapest().cost
        bounded = chain_of(offer_for(supply, ask, below=best + 1))
        assert bounded.cheapest().cost == best
        left_out += whole.idle - bounded.idle
    assert left_out


@pytest.mark.parametrize("solver", ["greedy", "mgm2", "dpop"])
def test_any_answer_is_an_allowed_itinerary_at_its_true_cost(cases, solver):
    for supply, ask, ways in (case for case in cases if case[2]):
        answer = plan_one(supply, ask, solver)
        if answer.reason:
            assert solver == "mgm2"
            continue
        told = [
            (s.leg.ride.trip_id, s.leg.ride.from_position, len(s.leg.places))
            for s in answer.steps
            if s.run
        ]
        (cost,) = (
            c for way, c in ways if [(r.trip, r.first_call, len(r.stops)) for r in way] == told
        )
        assert answer.cost / UNIT == pytest.approx(cost, abs=0.01)
        assert ask.weights.cost(criteria_of(answer.steps, ask.from_ms)) == pytest.approx(
            answer.cost, abs=10
        )
        assert answer.lower_bound / UNIT <= min(c for _, c in ways) + 0.01
