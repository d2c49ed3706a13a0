"""The rider's network: the streets on foot, and the timetable laid out in time.

    street --> boarding vertex --> waiting for a hop --> at the hop's end --> alighting vertex
                     ^                 |  next hop           |  stay on          |      |
                     +-------------------------- change -------------------------+   street

The streets are there twice, before and after transit, so that the only way from one vehicle to the
next is one of the planner's changes, which obey the feed's rules. Every arc has a constant time.
Only a boarding vertex looks at the clock, to find its next departure.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.journeys.network import Network
from odt_stream.journeys.query import Traveller
from odt_stream.journeys.transit import Transit
from odt_stream.model.kernel import Ints, Ints32, Records
from odt_stream.model.units import DAY_MS
from odt_stream.network.transit.runs import joined
from odt_stream.network.walking import OFF_STREETS
from odt_stream.services.carpool.search.arcs import Arcs, Graph, bundle
from odt_stream.services.carpool.search.meeting_points import MeetingPoints

BLOCK_MS = 6 * 3_600_000
"""Riders who leave within one such span share a network, which reaches a day beyond it."""


class TransitState(NamedTuple):
    """The planner's timetable, with its predictions."""

    network: Network
    transit: Transit


class RiderNetwork:
    """Vertex `n` is foot node `n` before transit. Places are the foot nodes and then the stops."""

    def __init__(
        self,
        meeting_points: MeetingPoints,
        state: TransitState | None,
        traveller: Traveller,
        from_ms: int,
    ):
        self.state, self.traveller, self._from_ms = state, traveller, from_ms
        self.meeting_points, self.hops = meeting_points, joined([])
        self.vehicles: tuple[str, ...] = ()
        """The kinds that a pattern can name."""
        self.nodes = nodes = len(meeting_points.foot.ids)
        entries = stops = 0
        if state:
            self.hops = state.transit.hops(from_ms, from_ms + BLOCK_MS + DAY_MS, traveller)
            runs = state.network.runs
            entries, stops = len(runs.transfer_nodes), len(runs.timetable.stops)
        self.board, self.alight = 2 * nodes, 2 * nodes + entries
        self.waiting = self.alight + entries
        self.aboard = self.waiting + len(self.hops)
        """With the three before it, the first vertex of each kind."""

        edges = meeting_points.foot.edges
        tail, walk_ms = edges.tails(), self._walk_ms(edges.length_cm)
        self._arcs = [bundle(tail + shift, edges.head + shift, walk_ms) for shift in (0, nodes)]
        self._places = [np.arange(nodes)] * 2
        if state:
            self._add_stops(state)
            self._add_hops(state)
        place = np.concatenate(self._places).astype(np.int32)
        meeting_point = np.append(meeting_points.by_car, np.full(stops, -1, np.int32))[place]
        arcs = Arcs.build(len(place), self._arcs)
        self.graph = Graph(*arcs, meeting_point, place, (self.board, self.alight), from_ms)
        self.without_waiting = self._without_waiting(place, nodes + stops)
        """Backwards between places, as if each vehicle were always there: a lower bound."""
        del self._arcs, self._places

    def _walk_ms(self, length_cm: Ints | Ints32) -> Ints:
        return np.asarray(np.rint(length_cm * (10 / self.traveller.walk_speed_mps)), np.int64)

    def _add_stops(self, state: TransitState) -> None:
        runs, layout = state.network.runs, state.network.layout
        stop, stops = runs.transfer_nodes.stop, runs.timetable.stops
        snapped = state.network.footpaths.snapped
        self._places += [self.nodes + stop] * 2
        self.offset_m: Ints = np.rint(snapped.offset_m[: len(stops)]).astype(np.int64)
        """From each stop to its node."""
        entry = np.flatnonzero(snapped.node[stop] != OFF_STREETS)
        node, time_ms = snapped.node[stop[entry]], self._walk_ms(100 * self.offset_m[stop[entry]])
        links = state.network.footpaths.changes(self.traveller)[0].links
        self.changes: Records = links.compress(
            (links["tail"] < layout.rent) & (links["head"] < layout.alight)
        )
        tail, head, change_ms = (self.changes[name] for name in ("tail", "head", "time_ms"))
        self._arcs += [
            bundle(node, self.board + entry, time_ms),
            bundle(self.alight + entry, self.nodes + node, time_ms),
            bundle(self.board + tail, self.board + head, change_ms),
        ]

    def _add_hops(self, state: TransitState) -> None:
        hops, leave_ms, arrive_ms = self.hops, self.hops["leave_ms"], self.hops["arrive_ms"]
        numbers, run = np.unique(hops["run"], return_inverse=True)
        runs = [state.transit.describe(number) for number in numbers.tolist()]
        routes = [*state.network.runs.timetable.routes, *(each.route for each in runs)]
        kind = {route.vehicle: route.vehicle.replace(" ", "-") for route in routes}
        self.vehicles = tuple(sorted(set(kind.values())))
        symbol = np.array([1 + self.vehicles.index(kind[r.route.vehicle]) for r in runs], np.int64)
        stops = np.concatenate([np.empty(0, np.int64), *(each.stops for each in runs)])
        call = np.cumsum([0, *(len(each.stops) for each in runs)])[run] + hops["position"]
        self._places += [self.nodes + stops[call], self.nodes + stops[call + 1]]

        on = np.flatnonzero(hops["tail"] >= 0)
        on = on[np.argsort(hops["tail"][on], kind="stable")]
        entry = hops["tail"][on]
        missed, later = on[:-1][entry[:-1] == entry[1:]], on[1:][entry[:-1] == entry[1:]]
        onward, off = np.flatnonzero(hops["previous"] >= 0), np.flatnonzero(hops["head"] >= 0)
        before = hops["previous"][onward]
        waiting, aboard = self.waiting, self.aboard
        self._arcs += [
            bundle(self.board + entry, waiting + on, leave_ms[on] - self._from_ms),
            bundle(waiting + missed, waiting + later, leave_ms[later] - leave_ms[missed]),
            bundle(waiting + on, aboard + on, arrive_ms[on] - leave_ms[on], symbol[run[on]]),
            bundle(aboard + before, aboard + onward, arrive_ms[onward] - arrive_ms[before]),
            bundle(aboard + off, self.board + hops["head"][off], 0),
        ]

    def _without_waiting(self, place: Ints32, places: int) -> Arcs:
        tail, head, time_ms, _ = np.hstack(self._arcs)
        moves = place[tail] != place[head]
        pair = place[head[moves]].astype(np.int64) * places + place[tail[moves]]
        pairs, of_arc = np.unique(pair, return_inverse=True)
        least_ms = np.full(len(pairs), time_ms.max(initial=0))
        np.minimum.at(least_ms, of_arc, time_ms[moves])
        return Arcs.build(places, [bundle(*np.divmod(pairs, places), least_ms)])
