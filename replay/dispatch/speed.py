"""Speed and memory on Manhattan, beside RidePy 2.10.1 as shipped.

ODT_DATA names a folder with manhattan/. Every run is a process of its own. Short runs are repeated
on a second core for as long as the long one that they are compared with lasts, so that both
meet the same load. RidePy is built from source in an environment of its own, which takes a C++
compiler and the Boost graph headers (Debian: libboost-graph-dev).

Both sides start with an empty fleet and run until the last rider is home. RidePy slows down as the
fleet fills, so a short window favours it; --minutes 75 is the whole job.
"""

import argparse
import csv
import shutil
import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean, median
from typing import Any

from odt_stream.model.cache import cache_folder
from replay.harness.data import MANHATTAN_TERMS, ROOT, data_folder
from replay.harness.processes import ODT, job, measure, our_job, python_with
from replay.harness.tables import print_table

RIDEPY = "ridepy==2.10.1"
PARTS = ("ridepy", "duration", "start")
CONTENDERS = {
    "`insertion`, idle `stay`": {"strategy": "insertion", "idle": "stay"},
    "`ornina`, idle `rebalance`": {"strategy": "ornina", "idle": "rebalance"},
}
TIMES_LONGER = 10

Job = Callable[[], dict[str, Any]]


def side_by_side(long: Job, *shorts: Job) -> list[dict[str, Any]]:
    """The long job's result, and then each short one's, with the mean of its times."""
    turns = []
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(long)
        while not (turns and running.done()):
            turns.append([short() for short in shorts])
    means = [
        runs[0] | {key: mean(run[key] for run in runs) for key in ("run_s", "startup_s")}
        for runs in zip(*turns, strict=True)
    ]
    return [
        each | {"rate": each["requests"] / each["run_s"]} for each in (running.result(), *means)
    ]


def read(path: Path) -> list[dict[str, Any]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def write(path: Path, rows: Iterable[dict[str, Any]]) -> Path:
    rest = iter(rows)
    first = next(rest)
    with path.open("w", newline="") as file:
        table = csv.DictWriter(file, first)
        table.writeheader()
        table.writerow(first)
        table.writerows(rest)
    return path


def two_way(network: Path, out: Path) -> Path:
    """Each street runs both ways at its faster direction's time, since RidePy has no one-way."""
    edges = {}
    for edge in sorted(read(network / "edges.csv"), key=lambda e: -float(e["travel_time_s"])):
        for tail, head in ((edge["from"], edge["to"]), (edge["to"], edge["from"])):
            edges[tail, head] = edge | {"from": tail, "to": head}
    out.mkdir()
    shutil.copy(network / "nodes.csv", out)
    write(out / "edges.csv", edges.values())
    return out


def beside_ridepy(city: Path, scratch: Path, python: Path, minutes: float) -> None:
    demand = read(city / "demand.csv")
    until_s = float(demand[0]["time"]) + 60 * minutes
    window = [row for row in demand if float(row["time"]) < until_s]
    files = {
        "network": two_way(city / "network", scratch / "two-way"),
        "demand": write(scratch / "window.csv", window),
        "fleet": city / "fleet-1000.csv",
    }
    terms = MANHATTAN_TERMS["max_wait"], MANHATTAN_TERMS["max_delay"]
    script = Path(__file__).with_name("ridepy_job.py")
    ridepy = [python, script, *files.values(), *terms, scratch / "events"]
    contenders = (partial(our_job, files, settings) for settings in CONTENDERS.values())
    theirs, *ours = side_by_side(partial(job, ridepy), *contenders)
    results = {"RidePy 2.10.1": theirs} | dict(zip(CONTENDERS, ours, strict=True))
    print(f"\nThe first {minutes:g} minutes ({len(window):,} requests), on two-way streets:\n")
    print_table(
        ["", "Served", "Requests per CPU s", "Times RidePy", "Start-up CPU s", "Peak MB"],
        (
            [
                name,
                f"{result['served'] / result['requests']:.1%}",
                f"{result['rate']:,.0f}",
                f"{result['rate'] / theirs['rate']:.0f}",
                f"{result['startup_s']:.1f}",
                f"{result['peak_mb']:.0f}",
            ]
            for name, result in results.items()
        ),
    )


def longer(city: Path, scratch: Path) -> None:
    demand = read(city / "demand.csv")
    span_s = float(demand[-1]["time"]) - float(demand[0]["time"]) + 1
    repeated = (
        row | {"id": f"{n}-{row['id']}", "time": float(row["time"]) + n * span_s}
        for n in range(TIMES_LONGER)
        for row in demand
    )
    demands = write(scratch / "longer.csv", repeated), city / "demand.csv"
    files = {"network": city / "network", "fleet": city / "fleet-1000.csv"}

    def row(name: str, settings: dict[str, str]) -> list[str]:
        jobs = (partial(our_job, files | {"demand": path}, settings) for path in demands)
        long, once = side_by_side(*jobs)
        return [
            name,
            f"{once['rate']:,.0f}",
            f"{once['startup_s']:.1f}",
            f"{long['run_s'] / once['run_s']:.1f}",
            f"{once['peak_mb']:.0f}, {long['peak_mb']:.0f}",
            f"{once['served_share']:.1%}, {long['served_share']:.1%}",
        ]

    print(f"\nThe whole job on its own streets, once and {TIMES_LONGER} times in a row:\n")
    header = ["", "Requests per CPU s", "Start-up CPU s", f"CPU ratio at {TIMES_LONGER} times"]
    print_table([*header, "Peak MB", "Served"], (row(*pair) for pair in CONTENDERS.items()))


def starting(scratch: Path) -> None:
    small = [*ODT, "replay", ROOT / "replay/ornina/scenario.toml", "--no-report", "--json"]
    small += ["--idle", "rebalance", "--out", scratch / "run", "--overwrite"]
    cache = str(scratch / "cache")
    usages = {
        "First replay, compiling": [measure(small, ODT_CACHE=cache)],
        "Warm small replay": [measure(small, ODT_CACHE=cache) for _ in range(5)],
        "`odt --help`": [measure([*ODT, "--help"]) for _ in range(5)],
    }
    print("\nWhole commands. The small replay is ornina/scenario.toml; medians of five if warm:\n")
    print_table(
        ["", "Wall s", "CPU s"],
        (
            [name, f"{median(u.wall_s for u in runs):.2f}", f"{median(u.cpu_s for u in runs):.2f}"]
            for name, runs in usages.items()
        ),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="one part of the benchmark")
    parser.add_argument(
        "--ridepy",
        type=Path,
        default=cache_folder() / "ridepy",
        metavar="DIR",
        help="RidePy's virtual environment, which is made if it is missing",
    )
    parser.add_argument(
        "--minutes", type=float, default=30, help="of demand, for both sides of the comparison (30)"
    )
    arguments = parser.parse_args()
    if not arguments.minutes > 0:
        parser.error("--minutes must be above 0")
    parts = [arguments.only] if arguments.only else PARTS
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        # Compile now, so that it counts towards no run's start-up or memory.
        if parts != ["start"]:
            city = data_folder("manhattan")
            demand = write(scratch / "few.csv", read(city / "demand.csv")[:300])
            files = {"network": city / "network", "fleet": city / "fleet-1000.csv"}
            our_job(files | {"demand": demand}, {})
        if "ridepy" in parts:
            beside_ridepy(city, scratch, python_with(RIDEPY, arguments.ridepy), arguments.minutes)
        if "duration" in parts:
            longer(city, scratch)
        if "start" in parts:
            starting(scratch)


if __name__ == "__main__":
    main()
