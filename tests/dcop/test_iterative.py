import itertools
import math

import numpy as np
import pytest

from odt_stream.dcop.dacsa import Effort, dacsa
from odt_stream.dcop.dpop import dpop
from odt_stream.dcop.mgm2 import mgm2
from odt_stream.dcop.pairs import Pairs
from odt_stream.dcop.problem import Factor, Problem
from tests.dcop.test_dpop import least_cost


def binary_problem(seed, forbidden=0.0):
    dice = np.random.default_rng(seed)
    domains = dice.integers(1, 4, dice.integers(1, 6)).tolist()
    scopes = [(v,) for v in range(len(domains))]
    scopes += [p for p in itertools.combinations(range(len(domains)), 2) if dice.random() < 0.5]
    factors = []
    for scope in scopes:
        costs = dice.integers(0, 40, [domains[v] for v in scope]).astype(float)
        costs[dice.random(costs.shape) < forbidden] = np.inf
        factors.append(Factor(scope, costs))
    return Problem(domains, factors)


def sparse_ring(seed):
    dice = np.random.default_rng(seed)
    links = [
        Pairs(
            (k, (k + 1) % 4),
            tuple(dice.integers(0, 3, (2, 4))),
            tuple(dice.integers(0, 3, (2, 12))),
            dice.integers(0, 30, 12).astype(float),
            (3, 3),
        )
        for k in range(3 + seed % 2)
    ]
    return Problem([4] * 4, [*links, *(Factor((k,), dice.random(4).round(1)) for k in range(4))])


def test_a_sparse_table_is_solved_as_the_full_one_is():
    for problem in map(sparse_ring, range(20)):
        full = Problem(problem.domains, [Factor(f.scope, f.costs) for f in problem.factors])
        assert dpop(problem).cost == pytest.approx(least_cost(full))
        assert dacsa(problem)[0][:3] == dacsa(full)[0][:3]
        assert mgm2(problem, 5)[:2] == mgm2(full, 5)[:2]


@pytest.mark.parametrize("forbidden", [0, 0.15])
def test_each_iteration_of_dacsa_brackets_the_optimum(forbidden):
    for seed in range(60):
        problem = binary_problem(seed, forbidden)
        solution, history = dacsa(problem, Effort(20, patience=20))
        best = least_cost(problem)
        assert all(bound - 1e-9 <= best <= cost for cost, bound in history)
        assert [each.cost for each in history] == sorted((i.cost for i in history), reverse=True)
        assert solution.cost == history[-1].cost


@pytest.mark.parametrize("levelling", [True, False])
def test_dacsa_raises_its_bound_to_the_optimum_of_a_chain(levelling):
    dice = np.random.default_rng(3)
    problem = Problem([8] * 5, [Factor((k, k + 1), dice.random((8, 8))) for k in range(4)])
    solution, history = dacsa(problem, Effort(500, 1e-4, 500, levelling))
    assert history[0].lower_bound < solution.lower_bound
    assert solution.lower_bound == pytest.approx(dpop(problem).cost, rel=1e-3)
    assert solution.cost == pytest.approx(dpop(problem).cost)


def test_mgm2_ends_where_no_two_neighbours_can_gain():
    for problem in map(binary_problem, range(15)):
        solution = mgm2(problem, 60)
        for scope in (factor.scope for factor in problem.factors):
            for move in itertools.product(*(range(problem.domains[v]) for v in scope)):
                moved = dict(enumerate(solution.values)) | dict(zip(scope, move, strict=True))
                assert problem.cost(list(moved.values())) >= solution.cost


def test_mgm2_never_gets_worse_and_leaves_forbidden_values():
    problem = Problem([9, 9], [Factor((0, 1), np.where(np.eye(9), np.arange(9.0), np.inf))])
    costs = [mgm2(problem, cycles, seed=1).cost for cycles in range(12)]
    assert costs == sorted(costs, reverse=True)
    assert (costs[0], costs[-1]) == (math.inf, 0)


def test_a_factor_on_three_variables_is_refused():
    with pytest.raises(ValueError, match="no third"):
        mgm2(Problem([2] * 3, [Factor((0, 1, 2), np.zeros((2, 2, 2)))]))
