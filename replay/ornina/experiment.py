"""The ORNInA paper's experiment: service and profit against fleet size, and the messages it takes.

Writes runs.csv and ornina-experiment.png to --out, and prints the tables. Each size's first seed
and every run of the message table are audited, and a failed audit exits with 1.
"""

import argparse
import csv
import functools
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import product
from pathlib import Path
from statistics import mean, stdev
from typing import NamedTuple

from matplotlib.figure import Figure

from odt_stream.evaluation.runs import Watcher, recording
from odt_stream.formats.tables.demand import Demand
from odt_stream.protocol.codec import encode
from odt_stream.protocol.v2v import Broadcast
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.world import World
from odt_stream.services import SERVICES
from replay.harness.runs import violations
from replay.harness.tables import print_table, verdict
from replay.ornina import city

STRATEGIES = {"greedy": "#999999", "ornina": "#0072b2", "milp-sets": "#e69f00", "milp": "#d55e00"}
SMALLEST, LARGEST, TABLE_SIZE = 3, 35, 20


class Run(NamedTuple):
    strategy: str
    vehicles: int
    seed: int
    service: float
    profit: float
    profit_by_step: float
    """The paper names no unit of distance. This takes it to be a step of 40 m, and not a km."""
    solves: int
    solves_optimal: int
    cpu_s: float


class Outcome(NamedTuple):
    run: Run
    message_bytes: list[int]
    violations: list[str]


_Cells = dict[str, dict[int, list[Run]]]


@functools.cache
def scenario() -> World:
    return open_world(city.FOLDER / "scenario.toml", {"report": False}, SERVICES)


def simulate(strategy: str, vehicles: int, seed: int, apart: bool = False) -> Outcome:
    """As in the paper, the run stops at the last cycle, and a rider still under way is unserved.

    `apart` gives each vehicle a host of its own, so that every message goes on the air.
    """
    world = replace(
        scenario(),
        settings=scenario().settings.overridden({"strategy": strategy, "seed": seed}),
        demand=Demand(city.bookings(seed), []),
        fleet=city.fleet(seed, vehicles),
    )
    with tempfile.TemporaryDirectory() as scratch:
        folder, before_s = RunFolder(Path(scratch), SERVICES), time.process_time()
        with recording(world, folder, Watcher(), vehicles if apart else 1) as (board, summary):
            run_virtual(board, lambda: board.next_alarm_ms > city.CYCLES * city.CYCLE_MS)
        fares = summary["served"] * world.settings.base_fare
        run = Run(
            strategy,
            vehicles,
            seed,
            summary["served"] / summary["requests"],
            summary["profit"],
            fares + (summary["profit"] - fares) * 1000 / city.STEP_M,
            summary.get("solves", 0),
            summary.get("solves_optimal", 0),
            time.process_time() - before_s,
        )
        sizes = [len(encode(message)) for _, message in folder.entries(Broadcast)] if apart else []
        return Outcome(run, sizes, violations(folder) if apart or seed == 0 else [])


def plot(cells: _Cells, path: Path) -> None:
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    panels = [
        ("service", "Requests served (%)", 100),
        ("profit", "Profit, with prices by the km", 1),
        ("profit_by_step", "Profit, with prices by the 40 m step", 1),
    ]
    for axes, (measure, label, scale) in zip(figure.subplots(1, 3), panels, strict=True):
        for strategy, by_size in cells.items():
            samples = [[getattr(run, measure) * scale for run in runs] for runs in by_size.values()]
            means = [mean(sample) for sample in samples]
            errors = [stdev(s) / len(s) ** 0.5 if len(s) > 1 else 0 for s in samples]
            low, high = ([m + k * e for m, e in zip(means, errors, strict=True)] for k in (-1, 1))
            axes.plot(list(by_size), means, color=STRATEGIES[strategy], label=strategy)
            axes.fill_between(list(by_size), low, high, color=STRATEGIES[strategy], alpha=0.2, lw=0)
        axes.set(xlabel="Vehicles", ylabel=label)
        axes.spines[["top", "right"]].set_visible(False)
        axes.grid(alpha=0.25)
    figure.axes[0].legend(frameon=False)
    figure.savefig(path, dpi=90)


def peak(by_size: dict[int, list[Run]], measure: str) -> str:
    """The most profitable size, its service, and the sizes that come within 2% of its profit."""
    means = {size: mean(getattr(run, measure) for run in runs) for size, runs in by_size.items()}
    best = max(means, key=means.__getitem__)
    near = [size for size, value in means.items() if value >= means[best] - 0.02 * abs(means[best])]
    return f"{best} ({near[0]}-{near[-1]}), serving {mean(r.service for r in by_size[best]):.0%}"


def peak_row(strategy: str, by_size: dict[int, list[Run]]) -> list[object]:
    runs = [run for runs in by_size.values() for run in runs]
    solves, optimal = sum(r.solves for r in runs), sum(r.solves_optimal for r in runs)
    return [
        f"`{strategy}`",
        peak(by_size, "profit"),
        peak(by_size, "profit_by_step"),
        f"{optimal / solves:.1%} of {solves:,}" if solves else "",
        f"{mean(run.cpu_s for run in runs):.2f}",
    ]


def message_row(strategy: str, outcomes: list[Outcome]) -> list[object]:
    own = [outcome for outcome in outcomes if outcome.run.strategy == strategy]
    sizes = [size for outcome in own for size in outcome.message_bytes]
    return [
        f"`{strategy}`",
        f"{mean(outcome.run.service for outcome in own):.1%}",
        f"{mean(outcome.run.profit for outcome in own):.0f}",
        f"{len(sizes) / len(own) / city.CYCLES:.1f}",
        f"{mean(sizes):.0f}",
        f"{max(sizes):,}",
    ]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("runs/ornina-experiment"))
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--step", type=int, default=1, help="between fleet sizes")
    arguments = parser.parse_args()
    if min(arguments.seeds, arguments.step) < 1:
        parser.error("--seeds and --step must be at least 1")
    arguments.out.mkdir(parents=True, exist_ok=True)
    seeds, sizes = range(arguments.seeds), range(SMALLEST, LARGEST + 1, arguments.step)
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(simulate, *job) for job in product(STRATEGIES, sizes, seeds)]
        aired = [pool.submit(simulate, s, TABLE_SIZE, n, True) for s in STRATEGIES for n in seeds]
        for done, job in enumerate(jobs + aired, 1):
            job.result()
            if sys.stderr.isatty():
                print(f"{done} of {len(jobs + aired)} runs", end="\r", file=sys.stderr)
    outcomes, apart = [job.result() for job in jobs], [job.result() for job in aired]

    cells: _Cells = {strategy: defaultdict(list) for strategy in STRATEGIES}
    for run, _, _ in outcomes:
        cells[run.strategy][run.vehicles].append(run)
    with (arguments.out / "runs.csv").open("w", newline="") as file:
        csv.writer(file).writerows([Run._fields, *(outcome.run for outcome in outcomes)])
    plot(cells, arguments.out / "ornina-experiment.png")
    header = ["Strategy", "Best fleet, by the km (within 2%)", "Best fleet, by the step"]
    print_table(
        [*header, "Solves proven optimal", "CPU s a run"], (peak_row(*c) for c in cells.items())
    )
    print(f"\nWith {TABLE_SIZE} vehicles:\n")
    print_table(
        ["Strategy", "Served", "Profit", "Messages a cycle", "Mean bytes", "Most bytes"],
        (message_row(strategy, apart) for strategy in STRATEGIES),
    )
    found = [violation for outcome in outcomes + apart for violation in outcome.violations]
    print(f"\nAudit {verdict(found)}. The plot and the runs are in {arguments.out}.")
    return int(bool(found))


if __name__ == "__main__":
    sys.exit(main())
