"""The plain twin of the dispatch kernels: try everything, and time it with Bellman-Ford."""

import math
from itertools import combinations_with_replacement, pairwise, permutations
from typing import NamedTuple

import networkx as nx


class Riderless(NamedTuple):
    """A break, a charge or a call at a depot."""

    id: str
    kind: int
    node: str
    earliest_ms: int
    dwell_ms: int


def terms(job, pickup):
    """A stop's node, earliest start and dwell."""
    if isinstance(job, Riderless):
        return job.node, job.earliest_ms, job.dwell_ms
    if pickup:
        return job.origin, job.earliest_pickup_ms, job.pickup_dwell_ms
    return job.destination, job.earliest_dropoff_ms, job.dropoff_dwell_ms


def of_rides(stops):
    return [(at, *stop[:2]) for at, stop in enumerate(stops) if not isinstance(stop[0], Riderless)]


class Planner:
    """A list of stops is a list of (request or `Riderless`, is_pickup, latest start)."""

    def __init__(self, paths, weights):
        self.paths, self.weights = paths, weights

    @staticmethod
    def stops_of(schedule):
        return [
            (schedule.rides[r].request, pickup, latest) for r, pickup, latest in schedule.visits
        ]

    def cost(self, schedule, stops):
        """The cost of a vehicle making these stops in order, or infinity if it cannot."""
        nodes = [schedule.node, *(terms(job, pickup)[0] for job, pickup, _ in stops)]
        nodes.append(schedule.end or nodes[-1])
        legs = [self.paths.get(pair) for pair in pairwise(nodes)]
        if None in legs or not self._fits(schedule, stops):
            return math.inf
        starts = self._earliest_starts(schedule, stops, [time_ms for time_ms, _ in legs])
        if starts is None:
            return math.inf
        per_cm = self.weights.distance * schedule.cost_per_km * (1000 / 100_000)
        cost = sum(int(ms * self.weights.time + cm * per_cm) for ms, cm in legs)
        for at, request, pickup in of_rides(stops):
            if not pickup:
                ideal_ms = max(
                    request.earliest_pickup_ms + request.direct_ms, request.earliest_dropoff_ms
                )
                cost += int(max(starts[at] - ideal_ms, 0) * self.weights.delay)
        return cost

    def insert(self, schedule, stops, request):
        """The cheapest list of stops with the request added, and its cost."""
        pickup = (request, True, request.latest_pickup_ms)
        dropoff = (request, False, request.latest_dropoff_ms)
        options = [
            [*stops[:i], pickup, *stops[i:j], dropoff, *stops[j:]]
            for i, j in combinations_with_replacement(range(len(stops) + 1), 2)
        ]
        best = min(options, key=lambda option: self.cost(schedule, option))
        return best, self.cost(schedule, best)

    def best_trade_gain(self, one, other):
        """Over all pulls of one or two rides, either way, and all one-for-one swaps."""
        ours, theirs = self._tradable(one, other), self._tradable(other, one)
        trades = [(out, ()) for size in (1, 2) for out in permutations(ours, size)]
        trades += [((), back) for size in (1, 2) for back in permutations(theirs, size)]
        trades += [((a,), (b,)) for a in ours for b in theirs]
        before = self._after(one, (), ()) + self._after(other, (), ())
        costs = [
            self._after(one, out, back) + self._after(other, back, out) for out, back in trades
        ]
        return before - min(costs, default=math.inf)

    def _after(self, schedule, lost, gained):
        stops = [stop for stop in self.stops_of(schedule) if stop[0] not in lost]
        for request in gained:
            stops, _ = self.insert(schedule, stops, request)
        return self.cost(schedule, stops)

    @staticmethod
    def _tradable(giver, taker):
        waiting = [giver.rides[ride] for ride, pickup, _ in giver.visits if pickup]
        return [r.request for r in waiting if not r.cleared and r.previous != taker.vehicle]

    @staticmethod
    def _fits(schedule, stops):
        seats, wheelchairs = schedule.seats_free, schedule.wheelchairs_free
        for _, request, pickup in of_rides(stops):
            seats -= request.seats if pickup else -request.seats
            wheelchairs -= request.wheelchairs if pickup else -request.wheelchairs
            if seats < 0 or wheelchairs < 0:
                return False
        return True

    @staticmethod
    def _earliest_starts(schedule, stops, legs_ms):
        graph = nx.MultiDiGraph()

        def at_least(a, b, gap_ms):
            """start[b] >= start[a] + gap"""
            graph.add_edge(a, b, weight=-gap_ms)

        before, busy_ms, pickups = "zero", schedule.ready_ms, {}
        for at, (job, pickup, latest_ms) in enumerate(stops):
            _, earliest_ms, dwell_ms = terms(job, pickup)
            at_least(before, at, busy_ms + legs_ms[at])
            at_least("zero", at, earliest_ms)
            at_least(at, "zero", -latest_ms)
            before, busy_ms = at, dwell_ms
        for at, request, pickup in of_rides(stops):
            if pickup:
                pickups[request.id] = at
            elif request.id in pickups and request.max_ride_ms is not None:
                at_least(at, pickups[request.id], -request.max_ride_ms)
        at_least(before, "home", busy_ms + legs_ms[-1])
        if schedule.shift_end_ms is not None and stops:
            at_least("home", "zero", -schedule.shift_end_ms)
        try:
            lengths = nx.single_source_bellman_ford_path_length(graph, "zero")
        except nx.NetworkXUnbounded:
            return None
        return [-lengths[at] for at in range(len(stops))]
