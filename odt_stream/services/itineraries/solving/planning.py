"""Requests in, and itineraries out: for one traveller, or for many who compete."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from odt_stream.dcop.exchange import Tally
from odt_stream.services.itineraries.solving.chain import chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.market import Market, Outcome, Shopper
from odt_stream.services.itineraries.solving.plan import Step, steps_of
from odt_stream.services.itineraries.solving.reasons import why_none
from odt_stream.services.itineraries.solving.request import ItineraryRequest
from odt_stream.services.itineraries.solving.solvers import SOLVERS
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
            bidders[number] = Shopper(chain.useful())
    room = whole_room(supply)
    outcome = Market(list(bidders.values()), room).clear({})
    taken = Counter(key for order in outcome.orders for key in order.uses)
    for (number, bidder), order in zip(bidders.items(), outcome.orders, strict=True):
        if (legs := bidder.legs(order)) is None:
            answers[number] = Answer(
                reason=crowded_out(supply, bidder, lambda k: room(k) - taken[k])
            )
        else:
            answers[number] = Answer(steps_of(bidder.chain.offer, legs), order.cost)
    return [answers[number] for number in range(len(requests))], outcome


def whole_room(supply: Supply) -> Callable[[int], int]:
    return lambda key: supply.capacity(key) or 0


def crowded_out(supply: Supply, bidder: Shopper, left: Callable[[int], int]) -> str:
    """Names what is full on the itinerary that the traveller would have liked."""
    key = min(bidder.order({}).uses, key=left)
    return f"There is no room: others have all the {supply.name(key)}, and no other way is free."
