"""Carpools by trying every pickup with every drop-off, and matchings by trying every one."""

import math
import re
from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations, product

import networkx as nx

MAX_CHANGE_M, MIN_TRANSFER_MS = 2000, 60_000


@dataclass(eq=False)
class Town:
    """Node `n` lies `apart_m * n` along a line and has stop `n`. People walk at 1 m/s."""

    nodes: int
    apart_m: float
    roads_ms: dict
    paths_cm: dict
    bans: set
    stop_only: set
    trips: list
    """Each is a vehicle and its calls: node, arrival, departure, boards, alights."""

    def __post_init__(self):
        paths = nx.Graph()
        paths.add_nodes_from(range(self.nodes))
        paths.add_weighted_edges_from((*ends, cm) for ends, cm in self.paths_cm.items())
        self.walk_cm = dict(nx.all_pairs_dijkstra_path_length(paths))
        self.drive_ms, self.arrivals = cache(self._drive_ms), cache(self._arrivals)

    def _drive_ms(self, start, end):
        turns = nx.DiGraph()
        turns.add_nodes_from(["start", "end"])
        for (a, b), time_ms in self.roads_ms.items():
            if a == start:
                turns.add_edge("start", (a, b), weight=time_ms)
            if b == end:
                turns.add_edge((a, b), "end", weight=0)
            for (via, c), onward_ms in self.roads_ms.items():
                if via == b and (a, b, c) not in self.bans and b not in self.stop_only:
                    turns.add_edge((a, b), (b, c), weight=onward_ms)
        lengths = nx.single_source_dijkstra_path_length(turns, "start")
        return 0 if start == end else lengths.get("end", math.inf)

    def _walk_ms(self, a, b):
        return 10 * self.walk_cm[a].get(b, math.inf)

    def _change_ms(self, a, b):
        length_m = self.walk_cm[a].get(b, math.inf) / 100
        if max(length_m, abs(a - b) * self.apart_m) > MAX_CHANGE_M:
            return math.inf
        return max(1000 * math.ceil(length_m), MIN_TRANSFER_MS)

    def _arrivals(self, start, at_ms, pattern):
        """The earliest at each node, over every series of rides that the pattern allows."""
        words = {"walk": "(?:)", "transit": "[bm]", "bus": "b", "metro": "m", " ": ""}
        allowed = re.compile(re.sub("|".join(words), lambda word: words[word[0]], pattern))
        best, waiting, seen = [math.inf] * self.nodes, [(start, at_ms, "")], set()
        while waiting:
            here, now_ms, ridden = waiting.pop()
            if allowed.fullmatch(ridden):
                best = [min(t, now_ms + self._walk_ms(here, n)) for n, t in enumerate(best)]
            to_stop = self._change_ms if ridden else self._walk_ms
            for vehicle, calls in self.trips:
                for on, off in combinations(calls, 2):
                    after = (off[0], off[1], ridden + vehicle[0])
                    caught = on[3] and off[4] and now_ms + to_stop(here, on[0]) <= on[2]
                    if caught and after not in seen:
                        seen.add(after)
                        waiting.append(after)
        return best

    def area(self, nearby, own_end, at_ms):
        if nearby is None:
            return range(self.nodes)
        arrivals = self.arrivals(int(nearby.around or own_end), at_ms, "transit*")
        return [n for n, t in enumerate(arrivals) if t - at_ms <= 60_000 * nearby.minutes]

    def driver_alone_ms(self, offer):
        return self.drive_ms(int(offer.origin), int(offer.destination))

    def rider_alone_ms(self, request):
        patterns = request.before, request.after, f"({request.before})({request.after})"
        arrivals = (self.arrivals(int(request.origin), request.at_ms, p) for p in patterns)
        return min(times[int(request.destination)] for times in arrivals) - request.at_ms

    def costs_ms(self, offer, request):
        """Of each pickup and drop-off that can be used."""
        origin, destination = int(request.origin), int(request.destination)
        cap_ms = math.inf if offer.max_detour_s is None else 1000 * offer.max_detour_s
        costs = {}
        for pickup, dropoff in product(
            self.area(request.pickup_area, origin, request.at_ms),
            self.area(request.dropoff_area, destination, request.at_ms),
        ):
            met_ms = max(
                self.arrivals(origin, request.at_ms, request.before)[pickup],
                offer.at_ms + self.drive_ms(int(offer.origin), pickup),
            )
            parted_ms = met_ms + self.drive_ms(pickup, dropoff)
            driver_ms = parted_ms + self.drive_ms(dropoff, int(offer.destination)) - offer.at_ms
            if driver_ms < math.inf and driver_ms <= self.driver_alone_ms(offer) + cap_ms:
                arrival_ms = self.arrivals(dropoff, parted_ms, request.after)[destination]
                if arrival_ms < math.inf:
                    costs[pickup, dropoff] = driver_ms + arrival_ms - request.at_ms
        return costs


def best_total(savings):
    """Over every way of giving each row at most one column of its own."""
    size = max(len(savings), len(savings[0]))
    return max(
        sum(row[k] for row, k in zip(savings, order, strict=False) if k < len(row))
        for order in permutations(range(size))
    )
