"""The five solvers on instances like the paper's: 5, 10 and 15 lines of Rhein-Neckar, six seeds.

Each network has one request at 08:00 for each size. Its window is the longest, up to two hours,
that leaves no more than that many legs after the filter. Building the legs is common to all
solvers, and is timed apart.
"""

import argparse
import math
import random
import time
from bisect import bisect_right
from collections import defaultdict
from statistics import fmean

from odt_stream.dcop.dacsa import Effort, dacsa
from odt_stream.dcop.problem import Solution, Tally
from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.journeys.query import Traveller
from odt_stream.services.itineraries.solving.chain import chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.milp import milp
from odt_stream.services.itineraries.solving.planning import SOLVERS
from odt_stream.services.itineraries.solving.request import ItineraryRequest
from odt_stream.services.itineraries.solving.supply import Supply
from replay.harness.data import data_folder
from replay.harness.tables import print_table
from replay.services.itineraries.subnetworks import at, cut, served_stops

SIZES = (200, 730, 3092)
WHO = Traveller(max_walk_m=400)


def relaxation(chain, problem, domains):
    values = milp(problem, solve_relaxation=True).values
    return Solution(values, problem.cost(values), problem.cost(values), Tally())


ALL = SOLVERS | {
    "dacsa, subgradient only": lambda _, p, __: dacsa(p, Effort(patience=100, levelling=False))[0],
    "milp, relaxation only": relaxation,
}


def instance(planner, size, dice):
    supply, from_ms = Supply(planner), at(planner.timetable, 8)
    while True:
        ends = dice.sample(served_stops(planner), 2)
        requests = [
            ItineraryRequest(*ends, from_ms, from_ms + m * 60_000, WHO) for m in range(10, 121)
        ]
        fitting = bisect_right(
            requests, size, key=lambda request: len(offer_for(supply, request).legs)
        )
        began_s = time.process_time()
        chain = chain_of(offer_for(supply, requests[max(fitting - 1, 0)]))
        if 0.7 * size <= chain.idle <= size and chain.through.min() < math.inf:
            return chain, *chain.problem(), time.process_time() - began_s


def measure(chain, problem, domains) -> dict:
    """For each solver: seconds, solution, and its gap to the MILP."""
    found = {}
    for name, solve in ALL.items():
        began_s = time.process_time()
        solution = solve(chain, problem, domains)
        found[name] = time.process_time() - began_s, solution
    best = found["milp"][1].cost
    return {name: (*each, each[1].cost / best - 1) for name, each in found.items()}


def row(results) -> list:
    seconds, solutions, gaps = zip(*results, strict=True)
    feasible = [gap for gap in gaps if gap < math.inf]
    return [
        f"{1000 * fmean(seconds):,.1f}",
        f"{fmean(s.tally.messages for s in solutions):,.0f}",
        f"{fmean(s.tally.numbers for s in solutions):,.0f}",
        f"{fmean(feasible):.2%}",
        f"{max(feasible):.2%}",
        len(gaps) - len(feasible),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6)
    seeds = range(parser.parse_args().seeds)
    timetable = read_gtfs([data_folder("rhein-neckar") / "gtfs.zip"])
    by_size, legs, building_s, too_high = defaultdict(list), [], [], 0
    measure(*instance(cut(timetable, 5, 0), SIZES[0], random.Random(0))[:3])  # Loads the kernels.
    for lines in (5, 10, 15):
        for seed in seeds:
            planner, dice = cut(timetable, lines, seed), random.Random(f"{lines}:{seed}")
            for size in SIZES:
                chain, problem, domains, seconds = instance(planner, size, dice)
                by_size[size].append(found := measure(chain, problem, domains))
                best = found["milp"][1].cost
                too_high += any(each.lower_bound > best + 1e-6 for each in dacsa(problem)[1])
                legs.append(chain.idle)
                building_s.append(seconds)
    print(f"{len(legs)} instances of {min(legs)} to {max(legs):,} legs a slot.")
    print(f"Building one takes {1000 * fmean(building_s):.1f} ms on average.\n")
    header = ["Mean ms", "Messages", "Numbers sent", "Mean gap", "Worst gap", "Infeasible"]
    print_table(
        ["Legs, up to", "Solver", *header],
        (
            [f"{size:,}", name, *row([found[name] for found in by_size[size]])]
            for size in SIZES
            for name in ALL
        ),
    )
    everything = [found for size in SIZES for found in by_size[size]]
    ratios = [found["milp"][0] / found["dacsa"][0] for found in by_size[SIZES[-1]]]
    print(f"\nDPOP equals the MILP on {sum(f['dpop'][2] == 0 for f in everything)} instances.")
    print(f"DaCSA's mean gap is {fmean(found['dacsa'][2] for found in everything):.3%}.")
    print(f"In {too_high} instances, some iteration's bound is above the optimum.")
    print(f"On the largest it is {min(ratios):.0f} to {max(ratios):.0f} times as fast as the MILP.")


if __name__ == "__main__":
    main()
