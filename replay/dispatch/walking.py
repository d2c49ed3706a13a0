"""Meeting points against door to door on Manhattan, with each run audited.

ODT_DATA names a folder with manhattan/. Exits with 1 if an audit fails.
"""

import argparse
import sys
from dataclasses import replace
from typing import Any

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import manhattan_job
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

_WARM_UP_REQUESTS = 20
_HEADS = ["Run", "Served", "Mean wait", "Mean walk", "km per rider", "Empty km", "CPU", "Audit"]


def row(changes: dict[str, Any]) -> list[str]:
    world = open_world(None, manhattan_job() | changes | {"report": False}, SERVICES)
    few = replace(world.demand, bookings=world.demand.bookings[:_WARM_UP_REQUESTS])
    with replayed(replace(world, demand=few)):
        pass  # It loads the kernels.
    with replayed(world) as (summary, folder):
        flags = " ".join(f"--{name.replace('_', '-')} {value}" for name, value in changes.items())
        return [
            f"`{flags}`" if flags else "Defaults",
            f"{summary['served_share']:.1%}",
            f"{summary['mean_wait_s']:.0f} s",
            f"{summary.get('mean_walk_m', 0):.0f} m",
            f"{summary['km_per_rider']:.3f}",
            f"{summary['empty_km']:,.0f}",
            f"{summary['cpu_s']:.0f} s",
            verdict(violations(folder)),
        ]


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    walks, stays = {"max_walk": 200}, {"idle": "stay"}
    runs: list[dict[str, Any]] = [{}, walks, stays, stays | walks]
    rows = list(map(row, runs))
    print_table(_HEADS, rows)
    return int(any(each[-1] != verdict([]) for each in rows))


if __name__ == "__main__":
    sys.exit(main())
