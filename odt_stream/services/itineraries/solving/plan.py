"""Chosen legs as steps that a traveller can follow, walks included."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odt_stream.journeys.journey import Leg
from odt_stream.journeys.query import SHARED
from odt_stream.model.kernel import Record
from odt_stream.services.itineraries.solving.chain import on_foot_ms, staying
from odt_stream.services.itineraries.solving.legs import TRANSIT, Offer
from odt_stream.services.itineraries.solving.request import MODES, Criteria
from odt_stream.services.itineraries.solving.uses import uses_of


class Reason(NamedTuple):
    """The reason for a change of plan: as a word for programs, and as a sentence."""

    cause: str
    text: str


class Step(NamedTuple):
    leg: Leg
    lead_ms: int = 0
    """How long before it the traveller has to be there."""
    run: int | None = None
    uses: Sequence[int] = ()
    """The keys of the limited resources that it takes."""
    stations: tuple[int, int] | None = None
    """Where a shared vehicle is taken and left."""
    blocked: Reason | None = None
    """Why it cannot be taken, whatever the times."""
    booking: str | None = None
    drive_ms: int | None = None
    """How long the streets last took, for a car that the traveller drives."""

    @property
    def begin_ms(self) -> int:
        return self.leg.leave_ms - self.leg.wait_ms

    def moved_to(self, begin_ms: int) -> "Step":
        return self._replace(leg=self.leg.shifted(begin_ms - self.begin_ms))


def steps_of(offer: Offer, chosen: Sequence[int]) -> list[Step]:
    """The first walk ends just in time, and any other begins at once."""
    layout, offer = offer.supply.planner.network.layout, offer.only(np.array(chosen, np.int64))
    uses, steps = uses_of(offer), []
    vertex, at_ms = layout.start, offer.request.from_ms
    for number, leg in enumerate(offer.legs):
        walks, lead_ms = _walk(offer, vertex, leg["tail"], at_ms)
        if walks and not number:
            walks = [walks[0].moved_to(at_ms + int(leg["leave_ms"]) - walks[0].leg.arrive_ms)]
        steps += [*walks, _ride(offer, leg)._replace(lead_ms=lead_ms, uses=uses.of(number))]
        vertex, at_ms = leg["head"], int(leg["arrive_ms"])
    return steps + _walk(offer, vertex, layout.end, at_ms)[0]


def criteria_of(steps: Sequence[Step], from_ms: int) -> Criteria:
    """What the model would charge for them."""
    parts: list[Criteria] = []
    at_ms, walk_ms = from_ms, 0
    for step in steps:
        leg, time_ms = step.leg, step.leg.arrive_ms - step.begin_ms
        if leg.mode == "walk":
            walk_ms += time_ms
            continue
        between = Criteria.of_change if parts else Criteria.of_end
        parts.append(between(step.begin_ms - at_ms, walk_ms))
        parts.append(Criteria.of_leg(MODES.index(leg.mode), time_ms, leg.cost, leg.length_m))
        at_ms, walk_ms = leg.arrive_ms, 0
    parts.append(Criteria.of_end(steps[-1].leg.arrive_ms - at_ms if steps else 0, walk_ms))
    return Criteria(*np.array(parts, float).sum(axis=0).tolist())


def _walk(offer: Offer, tail: int, head: int, at_ms: int) -> tuple[list[Step], int]:
    """The walk, if there is any, and how much longer than it the change takes."""
    if tail == head:
        is_change = tail < offer.supply.planner.network.layout.start
        return [], int(staying(offer, np.array([tail]))["time_ms"][0]) * is_change
    links = np.concatenate([w.links[slice(*w.first[tail : tail + 2])] for w in offer.walks])
    link = links[links["head"] == head][:1]
    length_m, time_ms = int(link["length_m"][0]), int(link["time_ms"][0])
    if not length_m:
        return [], time_ms
    layout, walk_ms = offer.supply.planner.network.layout, time_ms
    if tail != layout.start and head != layout.end:
        walk_ms = min(int(on_foot_ms(offer, link["length_m"])[0]), time_ms)
    leg = Leg("walk", (offer.place(tail), offer.place(head)), at_ms, at_ms + walk_ms, length_m)
    return [Step(leg)], time_ms - walk_ms


def _ride(offer: Offer, leg: Record) -> Step:
    leave_ms, arrive_ms, tail, head, _, mode, wait_ms, fare, length_m, first, last = leg.item()
    if mode != TRANSIT:
        ends = offer.place(tail), offer.place(head)
        travelled = Leg(MODES[mode], ends, leave_ms + wait_ms, arrive_ms, length_m, fare, wait_ms)
        layout = offer.supply.planner.network.layout
        stations = tail - layout.rent, head - layout.give_back
        return Step(travelled, stations=stations if travelled.mode in SHARED else None)
    planner, hops = offer.supply.planner, offer.hops[first : last + 1]
    travelled = planner.now.transit.leg(hops, planner.network.sites)
    return Step(travelled._replace(cost=fare), run=int(hops["run"][0]))
