"""The five ways to fill one traveller's slots."""

import math
from collections.abc import Callable

from odt_stream.dcop.dacsa import dacsa
from odt_stream.dcop.dpop import dpop
from odt_stream.dcop.exchange import Tally
from odt_stream.dcop.mgm2 import mgm2
from odt_stream.dcop.problem import Problem, Solution
from odt_stream.model.kernel import Ints
from odt_stream.services.itineraries.solving.chain import Chain
from odt_stream.services.itineraries.solving.greedy import greedy

Solver = Callable[[Chain, Problem, list[Ints]], Solution]


def _plain_bound(problem: Problem) -> float:
    """For those that prove nothing: each slot's cheapest value, with changes for free."""
    return math.fsum(factor.costs.min() for factor in problem.factors if len(factor.scope) == 1)


def _greedy(chain: Chain, problem: Problem, domains: list[Ints]) -> Solution:
    values = greedy(chain, problem, domains)
    return Solution(values, problem.cost(values), _plain_bound(problem), Tally())


def _milp(chain: Chain, problem: Problem, domains: list[Ints]) -> Solution:
    from odt_stream.services.itineraries.solving.milp import Entry, milp

    (values,), cost, bound = milp([Entry(problem, domains)])
    assert values is not None
    return Solution(values, cost, bound, Tally())


SOLVERS: dict[str, Solver] = {
    "dacsa": lambda chain, problem, domains: dacsa(problem)[0],
    "dpop": lambda chain, problem, domains: dpop(problem),
    "mgm2": lambda chain, problem, domains: mgm2(problem)._replace(
        lower_bound=_plain_bound(problem)
    ),
    "greedy": _greedy,
    "milp": _milp,
}
