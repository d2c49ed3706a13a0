"""Service on Manhattan and in the demo town, with each run audited.

ODT_DATA names a folder with manhattan/. Exits with 1 if an audit fails.
"""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

from odt_stream.demo import town
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import data_folder, day_job, manhattan_job
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

INSERTION = {"strategy": "insertion", "idle": "stay"}
HALF = partial(manhattan_job, "fleet-500.csv")
DAY = partial(day_job, "on-the-spot.csv", "fleet-60.csv")
# label: the job, or None for the demo town; and the settings
RUNS: dict[str, tuple[Callable[[], dict[str, object]] | None, dict[str, Any]]] = {
    "Manhattan, `insertion`, idle `stay`": (manhattan_job, INSERTION),
    "Manhattan, `ornina`, idle `stay`": (manhattan_job, {"idle": "stay"}),
    "Manhattan, `insertion`, idle `rebalance`": (manhattan_job, {"strategy": "insertion"}),
    "Manhattan, defaults": (manhattan_job, {}),
    "Manhattan, defaults, 250 m range": (manhattan_job, {"range": 250}),
    "Manhattan, 500 vehicles, `insertion`, idle `stay`": (HALF, INSERTION),
    "Manhattan, 500 vehicles, defaults": (HALF, {}),
    "Sparse day, `insertion`, idle `stay`": (DAY, INSERTION),
    "Sparse day, defaults": (DAY, {}),
    "Demo town, `insertion`, idle `stay`": (None, INSERTION),
    "Demo town, defaults": (None, {}),
}


def row(label: str) -> list[str]:
    job, changes = RUNS[label]
    changes = changes | {"report": False}
    if job is None:
        world = town.demo_world(changes, SERVICES)
    else:
        world = open_world(None, job() | changes, SERVICES)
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
