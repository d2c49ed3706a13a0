"""The paper's baseline: take the leg that looks best now, and never go back."""

import numpy as np

from odt_stream.dcop.problem import Problem
from odt_stream.model.kernel import Floats, Ints
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.services.itineraries.solving.chain import Chain


def greedy(chain: Chain, problem: Problem, domains: list[Ints]) -> list[int]:
    """Each slot takes the value whose cost, with an estimate of the rest, is least."""
    estimates, values = rest_estimates(chain), list[int]()
    for slot, factors in enumerate(problem.factors_of):
        known = dict(enumerate(values))
        costs = [f.given(known).costs for f in factors if max(f.scope) == slot]
        values.append(int(sum(costs, estimates[domains[slot]]).argmin()))
    return values


def rest_estimates(chain: Chain) -> Floats:
    """For each value, the straight distance that is left, at the least cost a metre of any leg."""
    offer, legs = chain.offer, chain.offer.legs
    heads, of_leg = np.unique(legs["head"], return_inverse=True)
    places = [*map(offer.place, heads.tolist()), offer.wish.destination]
    points = in_space([place.lat for place in places], [place.lon for place in places])
    rates = chain.riding[:-1] / np.maximum(legs["length_m"], 1)
    return np.append(apart_m(points[:-1], points[-1])[of_leg] * min(rates, default=0), 0)
