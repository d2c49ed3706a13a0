"""Table 2 of Yfantis et al. on Virtual City: DMLC and its five heuristics on the paper's queries.

As in the paper, the step is 30 s, walks are unlimited and the horizon is the time to walk the whole
way. The plain Python twin then solves the same stepped networks, and must give the same sets.
"""

import argparse
import csv
import sys
import time
from dataclasses import replace
from datetime import date
from statistics import fmean, stdev

from odt_stream.journeys.bounds import bound
from odt_stream.journeys.dmlc import dmlc
from odt_stream.journeys.local_time import parse_moment
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import MAX_LEGS, MODES, Dmlc, Query, Traveller
from odt_stream.journeys.time_grid import TimeGrid
from odt_stream.services.planner.loading import PlannerInputs, load_planner
from oracles.journeys import plain_dmlc
from replay.harness.data import data_folder
from replay.harness.tables import print_table
from replay.services.planner.quality import quality

STEP_MS = 30_000
RATIO, EPSILON, BUCKETS = 3, 0.05, (60, 5, 1)
# With the paper's seconds, journeys, Euclidean and Jaccard distance, and share optimal.
VARIANTS = {
    "DMLC": (Dmlc(), "40.99, 15.5, -, -, 100"),
    "DMLC-R": (Dmlc(ratio=RATIO), "6.56, 8.5, 0.320, 0.209, 100"),
    "DMLC-E": (Dmlc(epsilon=EPSILON), "16.99, 9.6, 0.059, 0.120, 97.9"),
    "DMLC-B": (Dmlc(buckets=BUCKETS), "17.11, 9.0, 0.070, 0.133, 97.9"),
    "DMLC-R-E": (Dmlc(ratio=RATIO, epsilon=EPSILON), "4.43, 6.3, 0.355, 0.279, 98.7"),
    "DMLC-R-B": (Dmlc(ratio=RATIO, buckets=BUCKETS), "4.53, 6.0, 0.361, 0.290, 98.1"),
}


def cpu_s(work, *arguments):
    before_s = time.process_time()
    result = work(*arguments)
    return time.process_time() - before_s, result


def paper_query(planner: Planner, origin: str, destination: str) -> Query:
    ends = (planner.place(node, "node") for node in (origin, destination))
    anyone = Traveller(frozenset(MODES), max_walk_m=100_000)
    at_ms = parse_moment("18:10", planner.timetable.zone, date(2019, 6, 4))
    query = Query(*ends, at_ms, traveller=anyone, max_legs=MAX_LEGS)

    def arrival_ms(*modes):
        quickest = replace(query, fastest=True, traveller=replace(anyone, modes=frozenset(modes)))
        return planner.plan(quickest).journeys[0].arrive_ms

    slack_ms = arrival_ms("walk") + STEP_MS - arrival_ms("walk", "transit")
    return replace(query, slack_s=slack_ms / 1000)


def rows(planner: Planner, queries: list[Query]):
    full = None
    for name, (options, published) in VARIANTS.items():
        planner.plan(replace(queries[0], dmlc=options))
        timings = [cpu_s(planner.plan, replace(query, dmlc=options)) for query in queries]
        times_s, sets = [t for t, _ in timings], [answer.journeys for _, answer in timings]
        full = full or sets
        optimal, missed, euclidean, jaccard = zip(*map(quality, full, sets), strict=True)
        sizes = [len(journeys) for journeys in sets]
        yield (
            name,
            f"{fmean(times_s):.3f} ± {stdev(times_s):.3f}",
            f"{fmean(sizes):.1f} ± {stdev(sizes):.1f}",
            f"{fmean(euclidean):.3f}",
            f"{fmean(jaccard):.3f}",
            f"{fmean(optimal):.1%}",
            f"{fmean(missed):.1%}",
            published,
        )


def race_the_twin(planner: Planner, queries: list[Query]) -> bool:
    compiled_s = plain_s = same = 0
    for query in queries:
        bounded = bound(planner.windows(query), query)
        problem, start = TimeGrid(bounded, STEP_MS).problem, bounded.graph.start
        (fast_s, bags), (slow_s, twin) = cpu_s(dmlc, problem), cpu_s(plain_dmlc, problem)
        compiled_s, plain_s = compiled_s + fast_s, plain_s + slow_s
        same += all(
            [path[:3] for path in bags.paths(start, step)] == sorted(twin[start, step])
            for step in range(problem.steps)
        )
    print(
        f"On {len(queries)} queries, the search alone takes {compiled_s / len(queries):.3f} s and "
        f"its twin {plain_s / len(queries):.1f} s, which is {plain_s / compiled_s:.0f} times as "
        f"long. The sets for all departure times are the same in {same}."
    )
    return same == len(queries)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="take each Nth query")
    parser.add_argument("--twin-every", type=int, default=1, metavar="N", help="and of those")
    options, folder = parser.parse_args(), data_folder("virtual-city")
    inputs = PlannerInputs(
        [folder / "gtfs.zip"], folder / "network", stations=folder / "car_stations.csv"
    )
    planner = load_planner(inputs)
    with (folder / "queries.csv").open() as file:
        listed = list(csv.DictReader(file))[:: options.every]
    queries = [paper_query(planner, row["origin"], row["destination"]) for row in listed]
    header = ["Variant", "CPU s", "Journeys", "Euclidean", "Jaccard", "Optimal", "Missed", "Paper"]
    print_table(header, rows(planner, queries))
    scans = [cpu_s(planner.plan, query) for query in queries]
    print(
        f"\nThe single-departure search, off the grid, takes {fmean(s for s, _ in scans):.3f} s "
        f"for {fmean(len(answer.journeys) for _, answer in scans):.1f} journeys."
    )
    sys.exit(not race_the_twin(planner, queries[:: options.twin_every]))


if __name__ == "__main__":
    main()
