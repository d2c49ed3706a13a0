"""Requests in, and itineraries out: for one traveller, or for many who compete."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from odt_stream.dcop.dacsa import dacsa
from odt_stream.dcop.dpop import dpop
from odt_stream.dcop.mgm2 import mgm2
from odt_stream.dcop.problem import Problem, Solution, Tally
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import Traveller
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Floats, Ints
from odt_stream.model.units import DAY_MS, to_ms
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.network.places import Place
from odt_stream.services.itineraries.messages import Travel
from odt_stream.services.itineraries.solving.chain import Chain, chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.market import Bidder, Market, Outcome
from odt_stream.services.itineraries.solving.plan import Step, steps_of
from odt_stream.services.itineraries.solving.reasons import why_none
from odt_stream.services.itineraries.solving.request import MODES, ItineraryRequest, Weights
from odt_stream.services.itineraries.solving.supply import Supply


class Answer(NamedTuple):
    steps: Sequence[Step] = ()
    cost: float = math.inf
    reason: str | None = None
    """Why there is no itinerary."""
    lower_bound: float = -math.inf
    tally: Tally = Tally()
    candidates: int = 0
    """How many legs could be reached in time."""


def request_of(
    travel: Travel, planner: Planner, midnight_ms: int, now_ms: int, usual: Traveller
) -> ItineraryRequest:
    """`usual` fills in the limits that it leaves out. `now_ms` counts from the midnight."""
    from_s = max(travel.earliest_departure_s or 0, now_ms / 1000)
    if not 0 <= travel.latest_arrival_s * 1000 <= now_ms + 2 * DAY_MS:
        raise InputError("The latest arrival must be within two days from now.")
    from_s = min(from_s, travel.latest_arrival_s)
    routes = planner.timetable.route_names
    if unknown := sorted(set(travel.avoid_routes) - routes):
        raise InputError(f'The route "{unknown[0]}" is not in the timetable.')
    if unknown := sorted(set(travel.passes) - routes - set(MODES)):
        raise InputError(f'The pass "{unknown[0]}" is for neither a mode nor a route.')
    if travel.car and not planner.now.routers.car:
        raise InputError("A car needs streets. Pass --network.")
    traveller = usual.changed_by(travel)
    origin = planner.place(travel.origin, "origin")

    def parked(text: str | None, vehicle: str) -> Place | None:
        if not text:
            return None
        return origin if text == "origin" else planner.place(text, vehicle)

    return ItineraryRequest(
        origin,
        planner.place(travel.destination, "destination"),
        midnight_ms + -(-to_ms(from_s) // 1000) * 1000,
        midnight_ms + to_ms(travel.latest_arrival_s),
        traveller,
        Weights.parse(travel.weights),
        parked(travel.car, "car"),
        parked(travel.bike, "bike"),
        travel.destination_parking,
        frozenset(travel.passes),
        travel.max_legs,
    )


def plan_one(supply: Supply, request: ItineraryRequest, solver: str) -> Answer:
    chain = chain_of(offer_for(supply, request))
    if chain.through.min() == math.inf:
        return Answer(reason=why_none(supply, request))
    problem, domains = chain.problem()
    values, cost, bound, tally = SOLVERS[solver](chain, problem, domains)
    if cost == math.inf:
        reason = f"{solver} ended on legs that do not fit together. Another solver will find some."
        return Answer((), cost, reason, bound, tally, chain.idle)
    legs = [int(domain[value]) for domain, value in zip(domains, values, strict=True)]
    steps = steps_of(chain.offer, [leg for leg in legs if leg != chain.idle])
    return Answer(steps, cost, None, bound, tally, chain.idle)


def plan_together(
    supply: Supply, requests: Sequence[ItineraryRequest]
) -> tuple[list[Answer], Outcome]:
    """The outcome's cost and bound leave out those who have no itinerary even when alone."""
    answers, bidders = {}, {}
    for number, request in enumerate(requests):
        chain = chain_of(offer_for(supply, request))
        if chain.through.min() == math.inf:
            answers[number] = Answer(reason=why_none(supply, request))
        else:
            bidders[number] = Bidder(chain.useful())
    outcome = Market(list(bidders.values()), supply.room).clear({})
    taken = Counter(key for order in outcome.orders for key in order.uses)
    for (number, bidder), order in zip(bidders.items(), outcome.orders, strict=True):
        if (legs := bidder.legs(order)) is None:
            reason = no_room_reason(supply, bidder, lambda key: supply.room(key) - taken[key])
            answers[number] = Answer(reason=reason)
        else:
            answers[number] = Answer(steps_of(bidder.chain.offer, legs), order.cost)
    return [answers[number] for number in range(len(requests))], outcome


def no_room_reason(supply: Supply, bidder: Bidder, left: Callable[[int], int]) -> str:
    """Names what is full on the itinerary that the traveller would have liked."""
    key = min(bidder.order({}).uses, key=left)
    return f"There is no room: others have all the {supply.name(key)}, and no other way is free."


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
    from odt_stream.services.itineraries.solving.milp import milp

    return milp(problem)


SOLVERS: dict[str, Callable[[Chain, Problem, list[Ints]], Solution]] = {
    "dacsa": lambda chain, problem, domains: dacsa(problem)[0],
    "dpop": lambda chain, problem, domains: dpop(problem),
    "mgm2": lambda chain, problem, domains: mgm2(problem)._replace(
        lower_bound=_plain_bound(problem)
    ),
    "greedy": _greedy,
    "milp": _milp,
}
