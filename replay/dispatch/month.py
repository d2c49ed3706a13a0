"""Manhattan's January 2016 as it was found, with 80 vehicles on two rosters, and its audit.

A second pair of runs shows what empty days cost: one day's rides, and the same with one more ride
thirty days later.
"""

import argparse
import gzip
import json
import tempfile
from collections.abc import Iterator
from pathlib import Path

from replay.harness.data import data_folder
from replay.harness.processes import ODT, measure
from replay.harness.tables import print_table

VEHICLES = 80
ROSTERS = ("06:00,16:00,10:00,12:30,1800", "15:30,01:30,19:00,22:00,1800")


def write_shifts(path: Path) -> Path:
    rows = [f"v{n},{ROSTERS[n % 2]}" for n in range(VEHICLES)]
    path.write_text("\n".join(["vehicle,start,end,break_earliest,break_latest,break_s", *rows]))
    return path


def demands(folder: Path) -> Iterator[tuple[str, Path]]:
    whole = data_folder("manhattan") / "january-2016.csv.gz"
    yield "January", whole
    header, *rows = gzip.decompress(whole.read_bytes()).decode().splitlines()
    first = [row for row in rows if row.endswith(",1/1/2016")]
    last = [row for row in rows if row.endswith(",1/31/2016")]
    for name, kept in (
        ("Its first day", first),
        ("That and one ride on 31 January", [*first, last[len(last) // 2]]),
    ):
        (path := folder / f"{len(kept)}.csv").write_text("\n".join([header, *kept]))
        yield name, path


def measurements(folder: Path) -> Iterator[list[str]]:
    command = [*ODT, "replay", "--network", data_folder("manhattan") / "network", "--month-first"]
    command += ["--vehicles", VEHICLES, "--shifts", write_shifts(folder / "shifts.csv")]
    command += ["--json", "--out", folder / "run", "--overwrite"]
    for name, demand in demands(folder):
        run = measure([*command, "--demand", demand])
        audit, summary = measure([*ODT, "audit", folder / "run"]), json.loads(run.stdout)
        yield [
            name,
            f"{summary['requests']:,}",
            f"{summary['served']:,}",
            f"{run.cpu_s:.1f}",
            f"{run.peak_mb:.0f}",
            f"passed, {audit.cpu_s:.0f} CPU s, {audit.peak_mb:.0f} MB",
        ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder:
        header = ["Demand", "Requests", "Served", "CPU s", "Peak MB", "Audit"]
        print_table(header, measurements(Path(folder)))


if __name__ == "__main__":
    main()
