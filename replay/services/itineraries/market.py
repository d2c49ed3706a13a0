"""Travellers who compete for scarce seats: prices, first come first served, and the joint MILP.

On 10 lines of Rhein-Neckar, they leave between 07:50 and 08:10 for one of three stops, with 25
minutes more than the fastest way needs, up to three rides, and one of the five profiles.
"""

import argparse
import math
import random
import time
from collections import Counter
from dataclasses import replace

from odt_stream.formats.transit.gtfs.reader import read_gtfs
from odt_stream.journeys.query import Query, Traveller
from odt_stream.services.itineraries.solving.chain import chain_of
from odt_stream.services.itineraries.solving.legs import offer_for
from odt_stream.services.itineraries.solving.market import Bidder, Market
from odt_stream.services.itineraries.solving.request import PROFILES, UNIT, ItineraryRequest
from odt_stream.services.itineraries.solving.supply import Capacities, Supply
from odt_stream.services.itineraries.solving.uses import uses_of
from replay.harness.data import data_folder
from replay.harness.tables import print_table
from replay.services.itineraries.joint_milp import Entry, joint_milp
from replay.services.itineraries.subnetworks import at, cut, served_stops

WHO = Traveller(max_walk_m=400)
SLACK_MS = 25 * 60_000


def chains(supply: Supply, count: int, dice: random.Random):
    planner, stops = supply.planner, served_stops(supply.planner)
    centres = dice.sample(stops, 3)
    while count:
        ends = dice.choice(stops), dice.choice(centres)
        from_ms = at(planner.timetable, 8) + dice.randint(-600, 600) * 1000
        query = Query(*ends, from_ms, traveller=WHO, fastest=True, max_legs=3)
        for journey in planner.plan(query).journeys:
            if journey.rides and journey.arrive_ms - from_ms <= 3_600_000:
                request = ItineraryRequest(
                    *ends, from_ms, journey.arrive_ms + SLACK_MS, WHO, slots=3
                )
                weights = dice.choice(list(PROFILES.values()))
                chain = chain_of(offer_for(supply, replace(request, weights=weights)))
                if chain.through.min() < math.inf:
                    count -= 1
                    yield chain.useful()


def compare(supply: Supply, travellers: list):
    room, rows = supply.room, []

    def note(name, began_s, cost, bound, plans):
        load = Counter(key for uses in plans if uses for key in uses)
        over = sum(count > room(key) for key, count in load.items())
        rows.append((name, cost, bound, plans.count(None), over, time.process_time() - began_s))

    for name in ("first come", "prices"):
        began_s, bidders = time.process_time(), [Bidder(chain) for chain in travellers]
        market = Market(bidders, room)
        outcome = market.clear({}) if name == "prices" else None
        orders = outcome.orders if outcome else market.first_come()
        plans = [o.uses or None for o in orders]
        name += f", {outcome.iterations} iterations" if outcome else ""
        note(name, began_s, sum(o.cost for o in orders), outcome and outcome.lower_bound, plans)
    began_s = time.process_time()
    entries = [
        Entry(*chain.problem(), uses_of(chain.offer), bidder.otherwise.cost)
        for chain, bidder in zip(travellers, bidders, strict=True)
    ]
    values, cost, bound = joint_milp(entries, room, mip_rel_gap=1e-4)
    plans = [
        chosen and [key for leg in legs_of(entry, chosen) for key in entry.uses.of(leg)]
        for entry, chosen in zip(entries, values, strict=True)
    ]
    note("joint MILP", began_s, cost, bound, plans)
    for name, total, low, without, over, seconds in rows:
        low = f"{low / UNIT:,.1f}" if low else ""
        yield (
            name,
            f"{total / UNIT:,.1f}",
            low,
            f"{total / bound - 1:.2%}",
            without,
            over,
            f"{seconds:.1f}",
        )


def legs_of(entry: Entry, values: list) -> list:
    legs = (domain[value] for domain, value in zip(entry.domains, values, strict=True))
    return [leg for leg in legs if leg < entry.uses.matrix.shape[0]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--travellers", type=int, default=200)
    parser.add_argument("--seats", type=int, default=12)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    timetable = read_gtfs([data_folder("rhein-neckar") / "gtfs.zip"])
    limits = Capacities(route_seats={"*": options.seats})
    print_table(
        ["Seed", "Method", "Cost", "Bound", "Above the MILP", "Without", "Overbooked", "CPU s"],
        (
            (seed, *row)
            for seed in range(options.seeds)
            for supply in [Supply(cut(timetable, 10, seed), capacities=limits)]
            for row in compare(
                supply, list(chains(supply, options.travellers, random.Random(seed)))
            )
        ),
    )


if __name__ == "__main__":
    main()
