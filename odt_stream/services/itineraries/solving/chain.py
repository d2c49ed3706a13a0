"""One itinerary as a chain of slots, each of which holds a leg or is idle.

A slot's values are the legs, and then one more for being idle. All rules are in two tables: what
each value costs in the first, a middle or the last slot, and what it costs after another. Idle is
followed only by idle, so a leg before an idle slot pays for the walk to the destination.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from odt_stream.dcop.pairs import Pairs
from odt_stream.dcop.problem import Costs, Factor, Problem, Table
from odt_stream.journeys.graph import LINK, Layer, links
from odt_stream.model.kernel import Floats, Ints, Records, kernel
from odt_stream.model.units import to_ms
from odt_stream.network.ragged import spread
from odt_stream.network.transit.runs import joined
from odt_stream.services.itineraries.solving.legs import Offer, too_large
from odt_stream.services.itineraries.solving.request import Criteria

MAX_CHANGES = 30_000_000
_TIME_BITS, _LINE_BITS = 25, 16


class Choice(NamedTuple):
    legs: Sequence[int]
    cost: float
    """Infinite if there is no itinerary."""


@dataclass(frozen=True, eq=False)
class Chain:
    offer: Offer
    riding: Floats
    """What each value costs in any slot."""
    first: Floats
    """What it adds in the first slot, and then in the last."""
    last: Floats
    after: Pairs

    @property
    def idle(self) -> int:
        return len(self.offer.legs)

    def cheapest(self, surcharges: Floats | None = None) -> Choice:
        """The best itinerary when each leg costs this much more."""
        so_far = self._forwards(
            self.riding + (0 if surcharges is None else np.append(surcharges, 0))
        )
        values = [int((so_far[-1] + self.last).argmin())]
        cost = float(so_far[-1][values[0]] + self.last[values[0]])
        for before in so_far[-2::-1]:
            values.append(int((before + self.after.given({1: values[-1]}).costs).argmin()))
        legs = [value for value in values[::-1] if value != self.idle]
        return Choice(legs if cost < np.inf else [], cost)

    @cached_property
    def through(self) -> Floats:
        """By slot and value, the cost of the best itinerary that has it there."""
        rest: list[Costs] = [self.last]
        for _ in range(self.offer.request.slots - 1):
            rest.append(self.after.least(0, rest[-1] + self.riding))
        return np.asarray(np.add(self._forwards(self.riding), rest[::-1]))

    def useful(self, most: int | None = None) -> "Chain":
        """With only the legs of some allowed itinerary, or this many from the cheapest ones."""
        costs = self.through.min(axis=0)[:-1]
        highest = np.partition(costs, most)[most] if most and most < len(costs) else np.inf
        return self.only(np.flatnonzero((costs <= highest) & (costs < np.inf)))

    def only(self, legs: Ints) -> "Chain":
        values = np.append(legs, self.idle)
        return Chain(
            self.offer.only(legs),
            self.riding[values],
            self.first[values],
            self.last[values],
            self.after.between((0, 1), values, values),
        )

    def problem(self) -> tuple[Problem, list[Ints]]:
        """With the values of each slot: those that some allowed itinerary has there."""
        domains = [np.flatnonzero(costs < np.inf) for costs in self.through]
        factors: list[Table] = []
        for slot, values in enumerate(domains):
            costs = self.riding[values] + (0 if slot else self.first[values])
            if slot + 1 < len(domains):
                factors.append(self.after.between((slot, slot + 1), values, domains[slot + 1]))
            else:
                costs += self.last[values]
            factors.append(Factor((slot,), costs))
        return Problem([len(values) for values in domains], factors), domains

    def _forwards(self, riding: Floats) -> list[Costs]:
        so_far: list[Costs] = [self.first + riding]
        for _ in range(self.offer.request.slots - 1):
            so_far.append(self.after.least(1, so_far[-1]) + riding)
        return so_far


class _Events(NamedTuple):
    """The distinct departures or arrivals of legs, by vertex and then time."""

    vertex: Ints
    after_ms: Ints
    """Since the earliest departure."""
    line: Ints
    of_leg: Ints
    first: Ints
    """Those of vertex `v` are `first[v]` up to `first[v + 1]`."""

    @classmethod
    def of(cls, vertex: Ints, after_ms: Ints, line: Ints, vertices: int) -> "_Events":
        keys = (vertex << _TIME_BITS | after_ms) << _LINE_BITS | line
        keys, of_leg = np.unique(keys, return_inverse=True)
        moment, line = np.divmod(keys, 1 << _LINE_BITS)
        vertex, after_ms = np.divmod(moment, 1 << _TIME_BITS)
        first = np.bincount(vertex + 1, minlength=vertices + 1).cumsum()
        return cls(vertex, after_ms, line, of_leg, first)


def chain_of(offer: Offer) -> Chain:
    legs, request = offer.legs, offer.request
    cost, layout = request.weights.cost, offer.supply.planner.network.layout
    ends, window_ms = offer.walks[-1], request.by_ms - request.from_ms
    leaving, arriving = (
        _Events.of(legs[end], legs[time] - request.from_ms, legs["line"], len(ends.first) - 1)
        for end, time in (("tail", "leave_ms"), ("head", "arrive_ms"))
    )
    out_ms = _walks_ms(ends, layout.start, "tail", "head")
    in_ms = _walks_ms(ends, layout.end, "head", "tail")

    def walking(walk_ms: Ints, gap_ms: Ints, spare_ms: Ints) -> Floats:
        return np.where(walk_ms <= spare_ms, cost(Criteria.of_end(gap_ms, walk_ms)), np.inf)

    access = walking(out_ms[leaving.vertex], leaving.after_ms, leaving.after_ms)
    last_ms, whole_ms = in_ms[arriving.vertex], in_ms[[layout.start]]
    egress = walking(last_ms, last_ms, window_ms - arriving.after_ms)
    direct = walking(whole_ms, whole_ms, np.array([window_ms if request.may_walk else -1]))
    ins, outs, prices = _changes(offer, arriving, leaving)
    done, idle_in, idle_out = np.flatnonzero(egress < np.inf), len(egress), len(access)
    after = Pairs(
        (0, 1),
        (np.append(arriving.of_leg, idle_in), np.append(leaving.of_leg, idle_out)),
        (np.concatenate([ins, done, [idle_in]]), np.append(outs, np.full(len(done) + 1, idle_out))),
        np.concatenate([prices, egress[done], [0]]),
        (idle_in + 1, idle_out + 1),
    )
    time_ms = legs["arrive_ms"] - legs["leave_ms"]
    riding = cost(Criteria.of_leg(legs["mode"], time_ms, legs["fare"], legs["length_m"]))
    first, last = np.append(access[leaving.of_leg], direct), np.append(egress[arriving.of_leg], 0)
    return Chain(offer, np.append(riding, 0), first, last, after)


def on_foot_ms(offer: Offer, length_m: Ints) -> Ints:
    return np.ceil(length_m / offer.request.traveller.walk_speed_mps).astype(np.int64) * 1000


def staying(offer: Offer, vertices: Ints) -> Records:
    """Links for changing with no walk. To board a scheduled vehicle takes the least time."""
    boards = vertices < offer.supply.planner.network.layout.alight
    return links(vertices, vertices, time_ms=boards * to_ms(offer.request.traveller.min_transfer_s))


def _walks_ms(ends: Layer, vertex: int, near: str, far: str) -> Ints:
    walks = ends.links.compress(ends.links[near] == vertex)
    time_ms = np.full(len(ends.first), 1 << 40)
    time_ms[walks[far]], time_ms[vertex] = walks["time_ms"], 0
    return time_ms


def _changes(offer: Offer, arriving: _Events, leaving: _Events) -> tuple[Ints, Ints, Floats]:
    """Each arrival and departure that can follow each other, and what the change costs."""
    arrives = np.flatnonzero(np.diff(arriving.first))
    onward = (w.links.take(spread(w.first[arrives], w.first[arrives + 1])[0]) for w in offer.walks)
    walks, found = joined([staying(offer, arrives), *onward], LINK), np.empty((3, 2**16), np.int64)
    count = _list_changes(walks, arriving, leaving, found)
    if count > MAX_CHANGES:
        raise too_large(f"{MAX_CHANGES:,} changes")
    if count > found.shape[1]:
        _list_changes(walks, arriving, leaving, found := np.empty((3, count), np.int64))
    ins, outs, walk = found[:, :count]
    walk_ms = np.minimum(on_foot_ms(offer, walks["length_m"]), walks["time_ms"])[walk]
    gap_ms = leaving.after_ms[outs] - arriving.after_ms[ins]
    return ins, outs, offer.request.weights.cost(Criteria.of_change(gap_ms, walk_ms))


@kernel
def _list_changes(walks: Records, arriving: _Events, leaving: _Events, found: Ints) -> int:
    """Counts them until there are too many. Those that fit get an arrival, departure and walk."""
    count = 0
    for number in range(len(walks)):
        walk = walks[number]
        start, end = leaving.first[walk.head], leaving.first[walk.head + 1]
        for arrival in range(arriving.first[walk.tail], arriving.first[walk.tail + 1]):
            ready_ms = arriving.after_ms[arrival] + walk.time_ms
            while start < end and leaving.after_ms[start] < ready_ms:
                start += 1
            if start == end or count > MAX_CHANGES:
                break
            for departure in range(start, end):
                if arriving.line[arrival] != leaving.line[departure]:
                    if count < found.shape[1]:
                        found[0, count], found[1, count] = arrival, departure
                        found[2, count] = number
                    count += 1
    return count
