"""Ways as journeys that a traveller can follow."""

from odt_stream.journeys.graph import RIDE, WALK, Step, Way
from odt_stream.journeys.journey import Journey, Leg
from odt_stream.journeys.network import Network, Window
from odt_stream.journeys.query import MODES, Query
from odt_stream.journeys.transit import Transit


class PathReconstructor:
    """The ways of one search share most of their steps, so each becomes a leg only once."""

    def __init__(self, network: Network, transit: Transit, window: Window, query: Query) -> None:
        self._network, self._transit, self._window, self._query = network, transit, window, query
        self._legs: dict[Step, Leg | None] = {}

    def journey(self, way: Way) -> Journey:
        query = self._query
        for step in way.steps:
            if step not in self._legs:
                self._legs[step] = self._ride(step) if step.layer == RIDE else self._link(step)
        legs = [leg for step in way.steps if (leg := self._legs[step])]
        if query.arrive_by:
            legs.reverse()
        _align_walks(legs)
        leave_ms = legs[0].leave_ms - legs[0].wait_ms if legs else query.at_ms
        arrive_ms = legs[-1].arrive_ms if legs else query.at_ms
        criteria: tuple[int, ...] = way.arrive_ms, way.cost, way.legs
        if query.dmlc and query.dmlc.span_s:
            criteria += (arrive_ms if query.arrive_by else -leave_ms,)
        return Journey(leave_ms, arrive_ms, way.cost, way.legs, legs, criteria)

    def _link(self, step: Step) -> Leg | None:
        backwards = self._query.arrive_by
        graph = self._window.graph(mirrored=backwards)
        link = graph.layers[step.layer].links[step.first].item()
        _, _, tail, head, time_ms, wait_ms, cost, length_m, mode, _ = link
        leave_ms = -step.leave_ms - time_ms if backwards else step.leave_ms
        own, ends = (self._query.origin, self._query.destination), (tail, head)
        places = tuple(self._network.place(v, own) for v in ends[:: -1 if backwards else 1])
        if mode == WALK and not length_m:
            return None
        return Leg(
            MODES[mode], places, leave_ms + wait_ms, leave_ms + time_ms, length_m, cost, wait_ms
        )

    def _ride(self, step: Step) -> Leg:
        hops, first, last = self._window.forwards.hops, step.first, step.last
        if self._query.arrive_by:
            first, last = self._window.original_hop[[last, first]].tolist()
        previous, ridden = hops["previous"], [last]
        while (before := previous.item(ridden[-1])) >= first:
            ridden.append(before)
        return self._transit.leg(hops.take(ridden[::-1]), self._network.sites)


def _align_walks(legs: list[Leg]) -> None:
    """The first walk ends just in time, and any other begins at once."""
    for k, leg in enumerate(legs):
        if leg.mode != "walk" or len(legs) == 1:
            continue
        if k:
            shift_ms = legs[k - 1].arrive_ms - leg.leave_ms
        else:
            shift_ms = legs[1].leave_ms - legs[1].wait_ms - leg.arrive_ms
        if shift_ms:
            legs[k] = leg.shifted(shift_ms)
