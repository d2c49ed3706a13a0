"""The five ways to fill one traveller's slots."""

import math
from collections.abc import Callable

import numpy as np

from odt_stream.dcop.dacsa import dacsa
from odt_stream.dcop.dpop import dpop
from odt_stream.dcop.exchange import Tally
from odt_stream.dcop.mgm2 import mgm2
from odt_stream.dcop.problem import Problem, Solution
from odt_stream.model.kernel import Floats, Ints
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.services.itineraries.solving.chain import Chain

Solver = Callable[[Chain, Problem, list[Ints]], Solution]


def _plain_bound(problem: Problem) -> float:
    """For those that prove nothing: each slot's cheapest value, with changes for free."""
    return math.fsum(factor.costs.min() for factor in problem.factors if len(factor.scope) == 1)


def _greedy(chain: Chain, problem: Problem, domains: list[Ints]) -> Solution:
    """The paper's baseline: each slot takes the value that is best, with the rest estimated."""
    estimates, values = _rest_estimates(chain), list[int]()
    for slot, factors in enumerate(problem.factors_of):
        known = dict(enumerate(values))
        costs = [f.given(known).costs for f in factors if max(f.scope) == slot]
        values.append(int(sum(costs, estimates[domains[slot]]).argmin()))
    return Solution(values, problem.cost(values), _plain_bound(problem), Tally())


def _rest_estimates(chain: Chain) -> Floats:
    """For each value, the straight distance that is left, at the least cost a metre of any leg."""
    offer, legs = chain.offer, chain.offer.legs
    heads, of_leg = np.unique(legs["head"], return_inverse=True)
    places = [*map(offer.place, heads.tolist()), offer.request.destination]
    points = in_space([place.lat for place in places], [place.lon for place in places])
    rates = chain.riding[:-1] / np.maximum(legs["length_m"], 1)
    return np.append(apart_m(points[:-1], points[-1])[of_leg] * min(rates, default=0), 0)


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
