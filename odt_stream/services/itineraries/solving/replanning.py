"""One round of planning for travellers who may be on their way already."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from odt_stream.model.errors import InputError
from odt_stream.services.itineraries.solving.chain import Chain, chain_of
from odt_stream.services.itineraries.solving.course import Course
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.market import (
    UNSERVED_COST,
    Bidder,
    Market,
    Order,
    Outcome,
    Prices,
)
from odt_stream.services.itineraries.solving.plan import Step, criteria_of, steps_of
from odt_stream.services.itineraries.solving.planning import no_room_reason
from odt_stream.services.itineraries.solving.reasons import why_none
from odt_stream.services.itineraries.solving.request import UNIT, ItineraryRequest, Weights
from odt_stream.services.itineraries.solving.supply import Supply, Waits

MIN_GAIN = 2 * UNIT
"""What a new plan must save to replace one that still works."""
SHORTLIST = 2000
ITERATIONS, GAP = 30, 0.001
_SLACK_MS = 900_000
"""How much later than a plan that works another is looked for."""
_LATE_MS = (600_000, 1_800_000, 7_200_000)
_ACROSS_THE_STOP_M = 100


class Verdict(NamedTuple):
    """With neither, the plan stays as it is."""

    steps: list[Step] | None = None
    problem: str | None = None
    gives_way: bool = False
    """Whether the traveller would rather have kept the old plan."""


class Round:
    """`taken` counts the places that are held, by those who are to be planned as well."""

    def __init__(
        self,
        supply: Supply,
        taken: Counter[int],
        waits: Callable[[Course, ItineraryRequest], Waits | None],
        now_ms: int,
    ) -> None:
        self._supply, self._taken, self._waits, self._now_ms = supply, taken, waits, now_ms

    def plan(
        self, courses: Mapping[str, Course], prices: Prices
    ) -> tuple[dict[str, Verdict], Outcome]:
        """All bid for itineraries that are on time. Whoever gets none then looks further, alone."""
        bidders = {}
        for name, course in courses.items():
            by_ms = course.request.by_ms
            by_ms = min(by_ms, course.arrive_ms + _SLACK_MS) if course.is_feasible else by_ms
            chain = self._chain(course, course.onward(self._now_ms, by_ms))
            if chain or not course.is_feasible:
                self._taken.subtract(keys_of(course.steps[len(course.firm) :]))
            if chain:
                bidders[name] = self._bidder(course, chain.useful(SHORTLIST))
        outcome = Market(list(bidders.values()), self._room).clear(prices, ITERATIONS, GAP)
        verdicts = {}
        for (name, bidder), order in zip(bidders.items(), outcome.orders, strict=True):
            self._taken.update(order.uses)
            if (legs := bidder.legs(order)) is not None:
                gives_way = order.cost > bidder.otherwise.cost
                verdicts[name] = Verdict(steps_of(bidder.chain.offer, legs), gives_way=gives_way)
        for name, course in courses.items():
            if name not in verdicts:
                verdicts[name] = self._alone(course, bidders.get(name))
        return verdicts, outcome

    def is_held(self, key: int) -> bool:
        return self._taken[key] > 0

    def next_departure(self, course: Course) -> list[Step] | None:
        """The first vehicle between the stops of the next step, for a traveller who is there."""
        leg, who = course.steps[0].leg, course.request.traveller
        from_ms = max(course.ready_ms + course.steps[0].lead_ms, self._now_ms)
        who = replace(who, modes=frozenset({"walk", "transit"}), max_walk_m=_ACROSS_THE_STOP_M)
        self._taken.subtract(course.steps[0].uses)
        for more_ms in _LATE_MS:
            by_ms = from_ms + leg.arrive_ms - leg.leave_ms + more_ms
            ends = leg.places[0], leg.places[-1]
            request = ItineraryRequest(
                *ends, from_ms, by_ms, who, Weights(1, 0, 0, 0), passes=course.request.passes
            )
            chain = self._chain(course, replace(request, slots=1))
            if chain and (steps := self._take(Bidder(chain))) is not None:
                return steps
        self._taken.update(course.steps[0].uses)
        return None

    def _alone(self, course: Course, bid: Bidder | None) -> Verdict:
        """A traveller who already had a plan may be given a late one. A new one gets the reason."""
        is_new = not course.plans
        if course.is_feasible and course.arrive_ms <= course.request.by_ms:
            return Verdict()
        for by_ms in self._deadlines_ms(course, is_new, tried=bid is None):
            request = course.onward(self._now_ms, by_ms)
            if request and not course.is_feasible:
                request = replace(request, slots=course.request.slots)
            if chain := self._chain(course, request):
                bidder = self._bidder(course, chain)
                self._taken.subtract(bidder.otherwise.uses)
                if (steps := self._take(bidder)) is not None:
                    return Verdict(steps)
        if course.is_feasible:
            return Verdict()
        if bid:
            return Verdict(problem=no_room_reason(self._supply, bid, self._room))
        if not is_new:
            return Verdict(problem="There is no way on from here within two hours.")
        return Verdict(problem=self._why_none(course))

    def _deadlines_ms(self, course: Course, is_new: bool, *, tried: bool) -> Iterator[int]:
        if course.is_feasible:
            yield course.arrive_ms
            return
        if not tried:
            yield course.request.by_ms  # The shortlist may have been all that was full.
        last_ms = max(course.request.by_ms, course.start_ms(self._now_ms), self._now_ms)
        yield from (() if is_new else (last_ms + more_ms for more_ms in _LATE_MS))

    def _why_none(self, course: Course) -> str:
        request = course.onward(self._now_ms, course.request.by_ms)
        if request is None:
            return "The latest arrival has passed."
        try:
            return why_none(self._supply, request, self._waits(course, request))
        except InputError as error:
            return str(error)

    def _chain(self, course: Course, request: ItineraryRequest | None) -> Chain | None:
        if request is None:
            return None
        try:
            kept = _kept(course, request)
            # A plan whose places nobody can take is given up only for a cheaper one.
            below = kept.cost if kept and not kept.uses else math.inf
            chain = chain_of(offer_for(self._supply, request, self._waits(course, request), below))
        except InputError:  # It is too large. `_why_none` says so if no plan is found.
            return None
        return chain if chain.through.min() < math.inf else None

    def _bidder(self, course: Course, chain: Chain) -> Bidder:
        return Bidder(chain, _kept(course, chain.offer.request), keys_of(course.firm))

    def _take(self, bidder: Bidder) -> list[Step] | None:
        (order,) = Market([bidder], self._room).first_come()
        self._taken.update(order.uses)
        legs = bidder.legs(order)
        return None if legs is None else steps_of(bidder.chain.offer, legs)

    def _room(self, key: int) -> int:
        return max(self._supply.room(key) - self._taken[key], 0)


def _kept(course: Course, request: ItineraryRequest) -> Order | None:
    """A plan that works is one more choice, at a discount. Being late outweighs that."""
    if not course.is_feasible:
        return None
    cost = request.weights.cost(criteria_of(course.steps[len(course.fixed) :], request.from_ms))
    cost += UNSERVED_COST if course.arrive_ms > request.by_ms else -MIN_GAIN
    return Order(tuple(keys_of(course.steps[len(course.firm) :])), float(cost))


def keys_of(steps: Iterable[Step]) -> Sequence[int]:
    return [key for step in steps for key in step.uses]
