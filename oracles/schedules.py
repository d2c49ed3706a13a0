"""The plain twin of the dispatch kernels: try everything, and time it with Bellman-Ford."""

import math
from itertools import combinations_with_replacement, pairwise, permutations, product

import networkx as nx

from odt_stream.model.vehicle import InternalStop


def terms(job, pickup):
    """A stop's node, earliest start and dwell."""
    if isinstance(job, InternalStop):
        return job.node, job.earliest_ms, job.dwell_ms
    if pickup:
        return job.origin, job.earliest_pickup_ms, job.pickup_dwell_ms
    return job.destination, job.earliest_dropoff_ms, job.dropoff_dwell_ms


def of_rides(stops):
    return [
        (at, *stop[:2]) for at, stop in enumerate(stops) if not isinstance(stop[0], InternalStop)
    ]


class Planner:
    """A list of stops is a list of (request or `InternalStop`, is_pickup, latest start)."""

    def __init__(self, paths, rules, streets=None):
        """The streets are needed only if length counts."""
        self.paths, self.rules, self.weights = paths, rules, rules.weights
        edges = streets and streets.edges
        self.ms_per_cm = edges and sum(edges.time_ms.tolist()) / max(
            sum(edges.length_cm.tolist()), 1
        )
        self.has_met_short_cut = False
        """Whether a ride has made a schedule feasible, sooner or cheaper in anything it has tried.

        That can happen, since a ride may carry a vehicle on before a stop that is made anywhere, or
        nearer to a charger. The kernels do not look for it, and may then miss the very best.
        """

    @staticmethod
    def stops_of(schedule):
        stops = []
        for count in range(len(schedule.visits) + 1):
            internal = [stop for stop in schedule.internal if stop.after == count]
            stops += [(stop._replace(after=0), False, stop.latest_ms) for stop in internal]
            for ride, pickup, latest_ms in schedule.visits[count : count + 1]:
                stops.append((schedule.rides[ride].request, pickup, latest_ms))
        return stops

    def cost(self, schedule, stops):
        """The cost of a vehicle making these stops in order, or infinity if it cannot."""
        nodes = [schedule.node]
        for job, pickup, _ in stops:
            nodes.append(terms(job, pickup)[0] or nodes[-1])
        nodes.append(schedule.end or nodes[-1])
        legs = [self.paths.get(pair) for pair in pairwise(nodes)]
        if None in legs or not self._fits(schedule, stops):
            return math.inf
        if not (self._keeps_to_roster(stops) and self._has_energy(schedule, stops, nodes, legs)):
            return math.inf
        waits_ms = [0, *(self._halt_ms(stops, nodes[1:], at) for at in range(len(stops)))]
        gaps_ms = [wait_ms + leg_ms for wait_ms, (leg_ms, _) in zip(waits_ms, legs, strict=True)]
        starts = self._earliest_starts(schedule, stops, gaps_ms)
        if starts is None:
            return math.inf
        per_cm = self._per_cm(schedule)
        cost = sum(int(ms * self.weights.time + cm * per_cm) for ms, cm in legs)
        for at, request, pickup in of_rides(stops):
            if not pickup:
                delay_ms = max(starts[at] - request.ideal_ms, 0)
                allowed_ms = max(request.latest_dropoff_ms - request.ideal_ms, 60_000)
                slack = self.weights.slack * (request.direct_ms / allowed_ms) / allowed_ms
                cost += int(delay_ms * (self.weights.delay + delay_ms * slack))
        return cost

    def _per_cm(self, schedule):
        for_money = self.weights.distance * schedule.cost_per_km * (1000 / 100_000)
        return for_money + (self.weights.length and self.weights.length * self.ms_per_cm)

    def insert(self, schedule, stops, request):
        """The cheapest list of stops with the request added, and its cost."""
        pickup = (request, True, request.latest_pickup_ms)
        dropoff = (request, False, request.latest_dropoff_ms)
        options = [
            [*stops[:i], pickup, *stops[i:j], dropoff, *stops[j:]]
            for i, j in combinations_with_replacement(range(len(stops) + 1), 2)
        ]
        best = min(options, key=lambda option: self.cost(schedule, option))
        before, after = self.cost(schedule, stops), self.cost(schedule, best)
        if after < math.inf:
            driving = self._driving(schedule, best) - self._driving(schedule, stops)
            self.has_met_short_cut |= after - before < driving and not self._is_plain(schedule)
        return best, after

    def _driving(self, schedule, stops):
        nodes = [schedule.node, *(terms(job, pickup)[0] for job, pickup, _ in stops), schedule.end]
        per_cm = self._per_cm(schedule)
        legs = (self.paths[pair] for pair in pairwise(filter(None, nodes)))
        return sum(int(ms * self.weights.time + cm * per_cm) for ms, cm in legs)

    def meet(self, schedule, stops, request, told_ms):
        """The least cost, walks included, with the request added between any two of its stops."""
        return min(
            self.insert(schedule, stops, request.between(pickup, dropoff, told_ms))[1]
            + sum(int(point.walk_ms * self.rules.walk_weight) for point in (pickup, dropoff))
            for pickup, dropoff in product(request.walks.pickups, request.walks.dropoffs)
        )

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

    def best_ejection(self, schedule, request):
        """The least change in cost from taking a request in place of a waiting rider."""
        waiting = [ride.request for ride in schedule.waiting() if not ride.cleared]
        changed = (self._after(schedule, (out,), (request,)) for out in waiting)
        return min(changed, default=math.inf) - self._after(schedule, (), ())

    def _after(self, schedule, lost, gained):
        stops = [stop for stop in self.stops_of(schedule) if stop[0] not in lost]
        alone = self.insert(schedule, stops, gained[1])[1] if len(gained) == 2 else -math.inf
        for request in gained:
            stops, _ = self.insert(schedule, stops, request)
        self.has_met_short_cut |= self.cost(schedule, stops) < alone and not self._is_plain(
            schedule
        )
        return self.cost(schedule, stops)

    @staticmethod
    def _is_plain(schedule):
        return not schedule.battery and all(stop.node for stop in schedule.internal)

    @staticmethod
    def _tradable(giver, taker):
        waiting = [giver.rides[ride] for ride, pickup, _ in giver.visits if pickup]
        return [r.request for r in waiting if not r.cleared and r.previous != taker.vehicle]

    def _halt_ms(self, stops, nodes, at):
        """The time after a stop that comes from its being the last of a halt."""
        riders = {position for position, _, _ in of_rides(stops)}
        goes_on = at + 1 in riders and nodes[at + 1] == nodes[at]
        return self.rules.stop_dwell_ms if at in riders and not goes_on else 0

    @staticmethod
    def _keeps_to_roster(stops):
        """Nobody is on board at an internal stop, or is served between two shifts."""
        kinds = [getattr(job, "kind", "ride") for job, _, _ in stops]
        for at, (job, _, _) in enumerate(stops):
            later = of_rides(stops[at + 1 :])
            if isinstance(job, InternalStop):
                if sum(-1 if pickup else 1 for _, _, pickup in later):
                    return False
            elif next((k for k in kinds[at:] if k.startswith("shift")), None) == "shift_start":
                return False
        return True

    def _has_energy(self, schedule, stops, nodes, legs):
        if schedule.battery is None:
            return True
        left_cm, full_cm, floor_cm = schedule.battery
        moves = schedule.end is not None
        for (job, pickup, _), (_, length_cm) in zip(stops, legs, strict=False):
            if terms(job, pickup)[0] is None:
                continue
            left_cm, moves = left_cm - length_cm, True
            if left_cm < floor_cm:
                return False
            if getattr(job, "kind", None) == "charge":
                left_cm = min(left_cm + job.cm_per_s * job.dwell_ms // 1000, full_cm)
        ways_cm = [self.paths[nodes[-1], charger.node][1] for charger in self.rules.chargers]
        return not moves or left_cm - legs[-1][1] - min(ways_cm, default=0) >= floor_cm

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
