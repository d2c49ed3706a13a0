"""Repeats tables 2 and 3 of Bit-Monnot et al. on Rhein-Neckar and Porto, and times the matching.

As in the paper, both people leave one city at the same time of day. The rider goes to a second
city, and the driver to a town beyond it. Times are CPU time. A search's time runs from the places
as text to the five paths, areas and bounds included. The day's networks are laid out beforehand.
"""

import argparse
import random
import time
from collections import defaultdict
from dataclasses import replace
from datetime import date
from statistics import mean
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odt_stream.journeys.local_time import midnight_ms
from odt_stream.journeys.query import Traveller
from odt_stream.network.geometry.polygons import within
from odt_stream.services.carpool.loading import load_carpool_planner
from odt_stream.services.carpool.search.labels import RIDER_FROM
from odt_stream.services.carpool.search.matching import match
from odt_stream.services.carpool.search.meeting import Method, five_searches, meet
from odt_stream.services.carpool.search.one_to_all import Pair
from odt_stream.services.carpool.search.path_reconstruction import reconstruct
from odt_stream.services.carpool.trips import Nearby, Offer, Request, Shapes
from odt_stream.services.planner.loading import PlannerInputs
from replay.harness.data import data_folder
from replay.harness.tables import print_table

MINUTE_MS = 60_000


class Region(NamedTuple):
    day: date
    boxes: list[tuple[float, float, float, float]]
    """The south, west, north and east of the three places."""


REGIONS = {
    "rhein-neckar": Region(  # Mannheim with Ludwigshafen, Heidelberg, Neckargemünd
        date(2016, 11, 8),
        [(49.44, 8.38, 49.55, 8.56), (49.36, 8.62, 49.44, 8.73), (49.37, 8.78, 49.41, 8.82)],
    ),
    "porto": Region(  # Póvoa de Varzim with Vila do Conde, Porto, Espinho
        date(2024, 10, 15),
        [(41.33, -8.78, 41.40, -8.71), (41.14, -8.69, 41.19, -8.55), (40.99, -8.65, 41.02, -8.61)],
    ),
}


class Bench:
    def __init__(self, name: str) -> None:
        folder, (day, boxes) = data_folder(name), REGIONS[name]
        network = folder / "streets.osm.pbf"
        self.matcher = load_carpool_planner(network, PlannerInputs([folder / "gtfs.zip"], network))
        self.meeting_points, self.zero_ms = (
            self.matcher.meeting_points,
            midnight_ms(day, self.matcher.zone),
        )
        car = self.meeting_points.car
        self.usable = (
            self.meeting_points.marked
            & car.in_core
            & self.meeting_points.foot.in_core[self.meeting_points.on_foot]
        )
        self.rings = [np.array([(s, w), (s, e), (n, e), (n, w)]) for s, w, n, e in boxes]
        self.graph = csr_array((car.edges.time_ms.astype(float), car.edges.head, car.edges.first))

    def nodes(self, ring=None) -> list[str]:
        car, marked = self.meeting_points.car, self.usable
        if ring is not None:
            marked = marked & within([ring], *car.projection.to_globe(car.x, car.y))
        return [car.ids[node] for node in np.flatnonzero(marked)]

    def parties(self, offer, request):
        return self.matcher.driver(offer), self.matcher.rider(request, Traveller())

    def search(self, offer, request, method):
        driver, rider = self.parties(offer, request)
        found = five_searches(driver, rider, method)
        return found, reconstruct(rider.riding, found)

    def answer(self, offer, request):
        return meet(*self.parties(offer, request))


def cpu_s(work, *arguments, **options):
    before_s = time.process_time()
    result = work(*arguments, **options)
    return time.process_time() - before_s, result


def instances(bench: Bench, count: int):
    rng, (first, second, third) = random.Random(0), map(bench.nodes, bench.rings)
    for _ in range(count):
        at_ms = bench.zero_ms + rng.randrange(7 * 60, 19 * 60) * MINUTE_MS
        yield (
            Offer(rng.choice(first), rng.choice(third), at_ms),
            Request(rng.choice(first), rng.choice(second), at_ms),
        )


def tables(name: str, bench: Bench, count: int) -> None:
    restrictions = {
        "none": (None, None),
        "cities": [Shapes([[ring]]) for ring in bench.rings[:2]],
        "10-min": (Nearby(10), Nearby(10)),
    }
    rows, dijkstra_s, whole_s, gains = defaultdict(list), [], [], 0
    for offer, free in instances(bench, count):
        bench.answer(offer, free)
        origin = bench.meeting_points.car.index[offer.origin]
        dijkstra_s += [cpu_s(dijkstra, bench.graph, indices=origin)[0] for _ in range(3)]
        spent_s, outcome = cpu_s(bench.answer, offer, free)
        whole_s.append(spent_s)
        gains += outcome.gains
        for restriction, (pickup, dropoff) in restrictions.items():
            request = replace(free, pickup_area=pickup, dropoff_area=dropoff)
            for method in (Method(e, g) for e in (True, False) for g in (False, True)):
                spent_s, (found, carpool) = cpu_s(bench.search, offer, request, method)
                settled = found.labels[found.labels["settled"]]
                last = settled["vertex"][settled["search"] == RIDER_FROM]
                figures = spent_s, len(settled), len(last) / len(np.unique(last)), carpool.cost_ms
                rows[method.exact, restriction, method.guided].append(figures)
            costs = [rows[True, restriction, guided][-1][-1] for guided in (False, True)]
            assert costs[0] == costs[1], "Guidance has changed an exact cost."

    def cells(exact, restriction, guided):
        spent_s, labels, per_vertex, cost_ms = np.mean(rows[exact, restriction, guided], axis=0)
        runs = spent_s / mean(dijkstra_s)
        return [
            "exact" if exact else "heuristic",
            restriction + ", guided" * guided,
            *(f"{1000 * spent_s:.1f}", f"{labels:,.0f}", f"{per_vertex:.2f}"),
            *(f"{cost_ms / 1000:,.1f}", f"{runs:.2f}"),
        ]

    print(f"\n{name}: {count} instances, {bench.graph.shape[0]:,} car nodes\n")
    header = ["Rule", "Restriction", "ms", "Settled labels", "Labels a vertex in A5", "Cost s"]
    order = sorted(rows, key=lambda row: not row[0])
    print_table([*header, "Dijkstra runs"], (cells(*row) for row in order))
    print(
        f"\nOne SciPy Dijkstra run takes {1000 * mean(dijkstra_s):.1f} ms. The default search with "
        f"both times alone takes {1000 * mean(whole_s):.1f} ms. Sharing gains in {gains}."
    )


def matching(bench: Bench, size: int) -> None:
    """Everyone leaves between 07:00 and 08:00."""
    first, second, third = map(bench.nodes, bench.rings)
    anywhere = bench.nodes()

    def row(name, origins, driver_ends, rider_ends, cap_s):
        rng = random.Random(0)

        def trip(ends):
            at_ms = bench.zero_ms + rng.randrange(7 * 60, 8 * 60) * MINUTE_MS
            return rng.choice(origins), rng.choice(ends), at_ms

        def run():
            trips = [
                (Offer(*trip(driver_ends), cap_s), Request(*trip(rider_ends))) for _ in range(size)
            ]
            drivers, riders = zip(*(bench.parties(*pair) for pair in trips), strict=True)
            return match(drivers, riders)

        counted = patch.object(Pair, "best_dropoff", autospec=True, side_effect=Pair.best_dropoff)
        with counted as search:
            spent_s, pairs = cpu_s(run)
        searched = len({id(call.args[0]) for call in search.call_args_list})
        saved_ms = sum(
            o.driver_alone_ms + o.rider_alone_ms - o.carpool.cost_ms for o in pairs.values()
        )
        cap = "none" if cap_s is None else f"{cap_s} s"
        return [name, cap, len(pairs), f"{saved_ms / 3.6e6:.1f}", f"{searched:,}", f"{spent_s:.1f}"]

    print(f"\nrhein-neckar: {size} offers against {size} requests\n")
    kinds = [("anywhere", anywhere, anywhere, anywhere), ("one corridor", first, third, second)]
    print_table(
        ["Trips", "Longest detour", "Matched", "Hours saved", "Pairs searched", "Seconds"],
        (row(*kind, cap_s) for kind in kinds for cap_s in (None, 600)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--regions", nargs="+", choices=REGIONS, default=list(REGIONS))
    parser.add_argument("--instances", type=int, default=50, help="0 leaves the tables out.")
    parser.add_argument("--pool", type=int, default=200, help="0 leaves the matching out.")
    options = parser.parse_args()
    for name in options.regions:
        bench = Bench(name)
        if options.instances:
            tables(name, bench, options.instances)
        if options.pool and name == "rhein-neckar":
            matching(bench, options.pool)


if __name__ == "__main__":
    main()
