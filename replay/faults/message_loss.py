"""Manhattan with and without 10% message loss.

Vehicles on one host share their bids without the network, so only a host for each vehicle exposes
every bid to loss. Those runs take every fifth vehicle, and every fifth of the first 4,000 requests.
ODT_DATA names a folder with manhattan/. Exits with 1 if an audit fails.
"""

import argparse
import sys
from dataclasses import replace
from itertools import product

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import manhattan_job
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

# vehicles on a host: the requests that are kept. One in as many vehicles is.
THINNING = {1: slice(0, 4000, 5), 50: slice(0, None, 1)}
LOSSES = 0, 0.1


def row(on_a_host: int, loss: float) -> list[object]:
    whole, part = open_world(None, manhattan_job(), SERVICES), THINNING[on_a_host]
    kept, fleet = whole.demand.bookings[part], whole.fleet[:: part.step]
    demand = replace(whole.demand, bookings=[replace(b, row=row) for row, b in enumerate(kept)])
    changes = {"hosts": len(fleet) // on_a_host, "loss": loss, "report": False}
    world = replace(whole, settings=whole.settings.overridden(changes), demand=demand, fleet=fleet)
    with replayed(world) as (summary, folder):
        return [
            f"{summary['requests']:,} requests, {len(fleet):,} vehicles",
            on_a_host,
            f"{loss:.0%}" if loss else "None",
            f"{summary['served_share']:.1%}",
            f"{summary['km_per_rider']:.3f}",
            summary["late"],
            verdict(violations(folder)),
        ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--on-a-host", type=int, choices=THINNING, help="only these two runs")
    chosen = parser.parse_args().on_a_host
    rows = [row(*case) for case in product([chosen] if chosen else THINNING, LOSSES)]
    header = [
        "Job",
        "Vehicles on a host",
        "Message loss",
        "Served",
        "km per rider",
        "Late",
        "Audit",
    ]
    print_table(header, rows)
    return int(any(row[-1] != verdict([]) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
