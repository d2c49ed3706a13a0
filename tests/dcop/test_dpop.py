import itertools
import math

import numpy as np
import pytest

from odt_stream.dcop.dpop import CELL_BYTES, dpop, pseudo_tree
from odt_stream.dcop.problem import Factor, Problem


def random_problem(seed, forbidden=0.1):
    dice = np.random.default_rng(seed)
    domains = dice.integers(1, 4, dice.integers(1, 7)).tolist()
    factors = []
    for _ in range(dice.integers(0, 10)):
        scope = tuple(dice.permutation(len(domains))[: dice.integers(1, 4)].tolist())
        costs = dice.integers(-20, 20, [domains[v] for v in scope]).astype(float)
        costs[dice.random(costs.shape) < forbidden] = np.inf
        factors.append(Factor(scope, costs))
    return Problem(domains, factors)


def least_cost(problem):
    return min(map(problem.cost, itertools.product(*map(range, problem.domains))))


def clique(variables, values):
    dice = np.random.default_rng(0)
    pairs = itertools.combinations(range(variables), 2)
    return Problem([values] * variables, [Factor(p, dice.random((values, values))) for p in pairs])


def test_dpop_equals_enumeration():
    for problem in map(random_problem, range(150)):
        solution = dpop(problem)
        assert solution.cost == solution.lower_bound == least_cost(problem)


def test_under_a_memory_bound_the_optimum_lies_between_the_bound_and_the_cost():
    gaps = 0
    for problem in map(random_problem, range(150)):
        solution = dpop(problem, 3 * CELL_BYTES)
        assert solution.lower_bound <= least_cost(problem) <= solution.cost
        gaps += solution.lower_bound < solution.cost
    assert gaps


def test_a_clique_too_wide_for_any_memory_is_still_answered():
    problem = clique(20, 10)
    assert pseudo_tree(problem).all_tables == sum(10**others for others in range(20))
    solution = dpop(problem, 1000 * CELL_BYTES)
    assert 0 < solution.lower_bound < solution.cost < math.inf


def test_a_chain_sends_one_row_up_and_one_choice_down_each_link():
    dice = np.random.default_rng(1)
    links = [Factor((k, k + 1), dice.random((700, 700), np.float32)) for k in range(4)]
    solution = dpop(Problem([700] * 5, links))
    reach = np.zeros(700)
    for link in links:
        reach = (reach[:, None] + link.costs).min(axis=0)
    assert solution.cost == pytest.approx(reach.min())
    assert solution.tally[:3] == (8, 4 * 700 + 4, 700)


def test_groups_that_share_no_factor_exchange_nothing():
    differ = np.array([[np.inf, 1], [2, np.inf]])
    solution = dpop(Problem([2] * 5, [Factor((0, 3), differ), Factor((1, 2), differ)]))
    assert (solution.values, solution.cost, solution.tally.messages) == ([0, 0, 1, 1, 0], 2, 4)


@pytest.mark.parametrize("scope", [(), (0, 0), (0, 2), (1, 0)])
def test_a_factor_that_does_not_fit_is_refused(scope):
    with pytest.raises(ValueError, match="scope"):
        Problem([2, 3], [Factor(scope, np.zeros((2, 3)))])
