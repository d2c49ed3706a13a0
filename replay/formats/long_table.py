"""A million rows of demand over 31 days, cut to ten minutes: the cost of the whole `odt replay`.

With --beside, the same commands are also run in another checkout.
"""

import argparse
import json
import os
import random
import sys
import tempfile
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from replay.harness.processes import ODT, measure
from replay.harness.tables import print_table

ROWS = 1_000_000
SPELLINGS = {"ISO 8601": "{:%Y-%m-%d %H:%M:%S}", "Month first": '"{:%m/%d/%Y %I:%M:%S %p}"'}
START, END = datetime(2026, 3, 16, 8), datetime(2026, 3, 16, 8, 10)


def write_streets(folder: Path) -> None:
    """One street of 100 nodes, so that the network costs little."""
    nodes = [f"{n},{48 + n / 1000},11" for n in range(100)]
    edges = [f"{a},{b},111,10" for n in range(99) for a, b in ((n, n + 1), (n + 1, n))]
    (folder / "nodes.csv").write_text("\n".join(["id,lat,lon", *nodes]))
    (folder / "edges.csv").write_text("\n".join(["from,to,length_m,travel_time_s", *edges]))


def write_demand(whole: Path, cut: Path, spelling: str) -> None:
    """`cut` gets only the rows of the window."""
    rng, first = random.Random(0), datetime(2026, 3, 1)
    with whole.open("w") as file, cut.open("w") as short:
        for each in (file, short):
            print("id,time,origin_lat,origin_lon,destination_lat,destination_lon,seats", file=each)
        for row in range(ROWS):
            time = first + timedelta(seconds=rng.randrange(31 * 86_400))
            south, north = 48 + rng.random() / 25, 48.05 + rng.random() / 25
            line = f"r{row},{spelling.format(time)},{south:.6f},11.000100,{north:.6f},11.000100,1"
            for each in (file, short) if START <= time < END else (file,):
                print(line, file=each)


def measurements(folder: Path, checkouts: list[Path]) -> Iterator[list[str]]:
    write_streets(folder)
    whole, cut = folder / "whole.csv", folder / "cut.csv"
    command = [*ODT, "replay", "--network", folder, "--vehicles", 50, "--start", START]
    command += ["--end", END, "--no-report", "--json", "--out", folder / "run", "--overwrite"]
    for name, spelling in SPELLINGS.items():
        write_demand(whole, cut, spelling)
        for checkout in checkouts:
            os.chdir(checkout)
            # The first run compiles the kernels if need be.
            _, short, long = (measure([*command, "--demand", path]) for path in (cut, cut, whole))
            if json.loads(short.stdout) != json.loads(long.stdout):
                sys.exit("The long file gave another result than the short one.")
            yield [
                name,
                checkout.name,
                f"{long.cpu_s:.1f}",
                f"{short.cpu_s:.1f}",
                f"{long.peak_mb:.0f}",
            ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--beside", type=Path, metavar="CHECKOUT")
    beside = parser.parse_args().beside
    checkouts = [Path.cwd(), *([beside.resolve()] if beside else [])]
    with tempfile.TemporaryDirectory() as folder:
        header = ["Times", "Checkout", "CPU s", "From a file cut beforehand", "Peak MB"]
        print_table(header, measurements(Path(folder), checkouts))


if __name__ == "__main__":
    main()
