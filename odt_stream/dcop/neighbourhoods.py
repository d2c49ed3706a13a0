"""Large-neighbourhood search: DPOP on a few variables at a time, with the others held fixed."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from odt_stream.dcop.dpop import CELL_BYTES, dpop
from odt_stream.dcop.problem import Factor, Problem, Solution


def improve(problem: Problem, start: Solution, max_table_bytes: int) -> Solution:
    """Each variable in turn gathers a neighbourhood, until none of them finds a gain.

    `start` must be allowed. The result never costs more, and no table passes the bound.
    """
    values, tally = list(start.values), start.tally
    waiting = deque(range(len(values)))
    while waiting:
        group = _neighbourhood(problem, values, waiting.popleft(), max_table_bytes // CELL_BYTES)
        part, allowed = _with_the_rest_fixed(problem, values, group)
        solution = dpop(part, max_table_bytes)
        tally = tally.then(solution.tally)
        if solution.cost < part.cost([own.index(values[v]) for v, own in allowed.items()]):
            for (variable, own), value in zip(allowed.items(), solution.values, strict=True):
                if values[variable] != own[value]:
                    values[variable] = own[value]
                    waiting.extend(sorted({variable, *problem.neighbours[variable]} - {*waiting}))
    return Solution(values, problem.cost(values), start.lower_bound, tally)


def _neighbourhood(
    problem: Problem, values: Sequence[int], first: int, max_cells: int
) -> list[int]:
    """Grows outwards from one variable, taking first those whose values forbid most of its own."""
    group, cells = [first], 1
    for member in group:
        blocked = dict.fromkeys(sorted(problem.neighbours[member].difference(group)), 0)
        for factor in problem.factors_of[member]:
            others = {v: values[v] for v in factor.scope if v != member}
            for other in others.keys() & blocked.keys():
                blocked[other] += int(np.isinf(factor.given(others).costs).sum())
        for other in sorted(blocked, key=lambda other: -blocked[other]):
            if (cells := cells * problem.domains[other]) > max_cells:
                return group
            group.append(other)
    return group


def _with_the_rest_fixed(
    problem: Problem, values: Sequence[int], group: Sequence[int]
) -> tuple[Problem, dict[int, list[int]]]:
    """The group's own problem, and for each member the values that the rest leave it."""
    number = {variable: at for at, variable in enumerate(group)}
    own = {variable: np.zeros(problem.domains[variable]) for variable in group}
    shared = []
    for factor in {id(f): f for variable in group for f in problem.factors_of[variable]}.values():
        left = factor.given({v: values[v] for v in factor.scope if v not in number})
        if len(left.scope) == 1:
            own[left.scope[0]] += left.costs
        else:
            shared.append(left)
    allowed = {v: np.flatnonzero(costs < math.inf).tolist() for v, costs in own.items()}
    factors = [Factor((number[v],), costs[allowed[v]]) for v, costs in own.items()]
    for table in shared:
        kept = np.ix_(*(allowed[variable] for variable in table.scope))
        factors.append(Factor(tuple(number[v] for v in table.scope), table.costs[kept]))
    return Problem([len(allowed[variable]) for variable in group], factors), allowed
