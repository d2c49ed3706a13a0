"""Replays the Li & Lim and Cordeau instances, audits each run, and compares with the best known.

ODT_DATA names a folder with li-lim/ and cordeau/, each holding instances/*.txt and best-known.csv.
Exits with 1 if an audit fails.
"""

import argparse
import csv
import re
import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import groupby
from pathlib import Path
from statistics import mean
from typing import NamedTuple

from odt_stream.protocol.driving import Boarded
from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import data_folder
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

SETS = ("li-lim", "cordeau")


class Outcome(NamedTuple):
    name: str
    requests: int
    served: int
    vehicles: int
    best_vehicles: int
    gap: float
    cpu_s: float
    violations: list[str]


def solve(path: Path, best: dict[str, str], strategy: str) -> Outcome:
    world = open_world(path, {"strategy": strategy, "report": False}, SERVICES)
    with replayed(world) as (summary, folder):
        return Outcome(
            path.stem,
            summary["requests"],
            summary["served"],
            len({boarded.vehicle for _, boarded in folder.entries(Boarded)}),
            int(best["vehicles"]),
            summary["vehicle_km"] / float(best.get("distance") or best["cost"]) - 1,
            summary["cpu_s"],
            violations(folder),
        )


def row(name: str, outcomes: list[Outcome]) -> list[object]:
    """A run that leaves riders behind drives less, so its gap would flatter and is left out."""
    gaps = [o.gap for o in outcomes if o.served == o.requests]
    return [
        name,
        f"{sum(o.served for o in outcomes):,} of {sum(o.requests for o in outcomes):,}",
        f"{len(gaps)} of {len(outcomes)}",
        f"{mean(gaps):+.1%}" if gaps else "",
        f"{max(gaps):+.1%}" if gaps else "",
        f"{sum(o.vehicles for o in outcomes)} ({sum(o.best_vehicles for o in outcomes)})",
        f"{sum(o.cpu_s for o in outcomes):.1f}",
        verdict([violation for o in outcomes for violation in o.violations]),
    ]


def family(outcome: Outcome) -> str:
    """`lc1` for lc101, and `a` for a2-16."""
    return re.sub(r"\d-\d+$|\d\d$", "", outcome.name)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, help="only this set")
    parser.add_argument("--strategy", default="ornina")
    parser.add_argument("--each", action="store_true", help="a row for each instance")
    arguments = parser.parse_args()
    rows, failed = [], False
    for name in [arguments.set] if arguments.set else SETS:
        folder = data_folder(name)
        with (folder / "best-known.csv").open() as table, ProcessPoolExecutor() as pool:
            jobs = [
                pool.submit(
                    solve, folder / f"instances/{best['instance']}.txt", best, arguments.strategy
                )
                for best in csv.DictReader(table)
            ]
            outcomes = sorted(job.result() for job in jobs)
        groups = groupby(outcomes, (lambda o: o.name) if arguments.each else family)
        parts = [row(label, list(group)) for label, group in groups]
        rows += [*(parts if len(parts) > 1 else []), row(f"**{name}**", outcomes)]
        failed |= any(outcome.violations for outcome in outcomes)
    header = ["Instances", "Served", "Complete", "Mean gap", "Worst gap", "Vehicles (best known)"]
    print_table([*header, "CPU s", "Audit"], rows)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
