"""Service on Manhattan and in the demo town, with each run audited.

ODT_DATA names a folder with manhattan/. Exits with 1 if an audit fails.
"""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from typing import Any

from odt_stream.demo import town
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import data_folder, manhattan_job
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

INSERTION = {"strategy": "insertion", "idle": "stay"}
# label: the fleet's file, or None for the demo town; and the settings
RUNS: dict[str, tuple[str | None, dict[str, Any]]] = {
    "Manhattan, `insertion`, idle `stay`": ("fleet-1000.csv", INSERTION),
    "Manhattan, `ornina`, idle `stay`": ("fleet-1000.csv", {"idle": "stay"}),
    "Manhattan, `insertion`, idle `rebalance`": ("fleet-1000.csv", {"strategy": "insertion"}),
    "Manhattan, defaults": ("fleet-1000.csv", {}),
    "Manhattan, defaults, 250 m range": ("fleet-1000.csv", {"range": 250}),
    "Manhattan, 500 vehicles, `insertion`, idle `stay`": ("fleet-500.csv", INSERTION),
    "Manhattan, 500 vehicles, defaults": ("fleet-500.csv", {}),
    "Demo town, `insertion`, idle `stay`": (None, INSERTION),
    "Demo town, defaults": (None, {}),
}


def row(label: str) -> list[str]:
    fleet, changes = RUNS[label]
    changes = changes | {"report": False}
    if fleet is None:
        world = town.demo_world(changes, SERVICES)
    else:
        world = open_world(None, manhattan_job(fleet) | changes, SERVICES)
    with replayed(world) as (summary, folder):
        return [
            label,
            f"{summary['served_share']:.1%}",
            f"{summary['mean_wait_s']:.0f} s",
            f"{summary['km_per_rider']:.3f}",
            f"{summary['messages'] / summary['requests']:.1f}",
            verdict(violations(folder)),
        ]


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    data_folder("manhattan")
    with ProcessPoolExecutor(2) as pool:
        rows = list(pool.map(row, RUNS))
    print_table(["Run", "Served", "Mean wait", "km per rider", "Messages a request", "Audit"], rows)
    return int(any(row[-1] != verdict([]) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
