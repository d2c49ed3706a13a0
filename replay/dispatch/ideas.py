"""What each idea of the default dispatch contributes, found by turning it off.

Most are no setting, so they are patched out. ODT_DATA names a folder with manhattan/. Exits with 1
if an audit fails.
"""

import argparse
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from functools import partial
from itertools import product
from unittest.mock import patch

from odt_stream.agents.vehicles import rebalancing
from odt_stream.agents.vehicles.making_room import MakingRoom
from odt_stream.model.rules import VALUING_SLACK
from odt_stream.runtime.opening import open_world
from odt_stream.scenario import settings
from odt_stream.services import SERVICES
from replay.harness.data import day_job, manhattan_job
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

JOBS = {
    "Manhattan": manhattan_job,
    "500 vehicles": partial(manhattan_job, "fleet-500.csv"),
    "Sparse day": partial(day_job, "on-the-spot.csv", "fleet-60.csv"),
}


def _cost(**weights: float) -> AbstractContextManager[object]:
    return patch.object(settings, "VALUING_SLACK", replace(VALUING_SLACK, **weights))


TURNED_OFF: dict[str, Callable[[], AbstractContextManager[object]]] = {
    "Nothing": nullcontext,
    "Slack in the cost": partial(_cost, slack=0),
    "Distance in the cost": partial(_cost, time=1, length=0),
    "Counting vehicles on their way": partial(patch.object, rebalancing, "MOST_MISSED", -1),
    "Sending more where riders are missed": partial(patch.object, rebalancing, "MOST_MISSED", 1),
    "The cost of leaving demand": partial(patch.object, rebalancing, "LEAVING", 0),
    "Making room": partial(patch.object, MakingRoom, "price", return_value=()),
}


def cell(idea: str, job: str) -> tuple[str, list[str]]:
    with TURNED_OFF[idea]():
        world = open_world(None, JOBS[job]() | {"report": False}, SERVICES)
        with replayed(world) as (summary, folder):
            figures = "{served_share:.1%}, {km_per_rider:.2f} km, {mean_wait_s:.0f} s"
            return figures.format(**summary), violations(folder)


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    cases = list(product(TURNED_OFF, JOBS))
    with ProcessPoolExecutor(2) as pool:
        cells = dict(zip(cases, pool.map(cell, *zip(*cases, strict=True)), strict=True))
    rows = [[idea, *(cells[idea, job][0] for job in JOBS)] for idea in TURNED_OFF]
    print_table(["Turned off", *JOBS], rows)
    found = [violation for _, each in cells.values() for violation in each]
    print(f"\nAudits: {verdict(found)}")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
