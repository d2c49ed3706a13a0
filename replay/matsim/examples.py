"""Mielec and Holzkirchen beside the figures that MATSim's own tests assert, each run audited.

ODT_DATA names a folder with matsim/. Exits with 1 if an audit fails.
"""

import argparse
import csv
import logging
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import data_folder
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

MIELEC = {
    "door to door": "mielec_drt_config.xml",
    "stops": "mielec_stop_based_drt_config.xml",
    "service area": "mielec_serviceArea_based_drt_config.xml",
    "electric": "mielec_edrt_config.xml",
}
VARIATIONS = ({"answer_within": 2}, {"idle": "stay"}, {"delay_weight": 1}, {"delay_weight": 2})


class Figures(NamedTuple):
    requests: int
    rejected: int
    wait_s: float
    """To the end of the pickup's halt, as MATSim counts it."""
    charged_kwh: float | None
    violations: list[str]


def measured(config: Path, **changes: Any) -> Figures:
    world = open_world(config, changes | {"report": False}, SERVICES)
    with replayed(world) as (summary, folder):
        requests, wait_s = summary["requests"], summary["mean_wait_s"] + world.settings.stop_dwell
        unserved = requests - summary["served"]
        return Figures(requests, unserved, wait_s, summary.get("charged_kwh"), violations(folder))


def expected(mielec: Path) -> dict[str, tuple[int, float]]:
    """Rejections and mean wait, for each configuration that a test runs unchanged."""
    with (mielec / "expected.csv").open(newline="") as table:
        rows = [row for row in csv.DictReader(table) if not row["change"]]
    return {row["config"]: (int(row["rejections"]), float(row["wait_average"])) for row in rows}


def holzkirchen(files: Path, scratch: Path) -> Path:
    """Our configuration, in a folder with copies of the scenario's files."""
    for file in files.iterdir():
        shutil.copyfile(file, scratch / file.name)
    return Path(shutil.copy(Path(__file__).with_name("holzkirchen_config.xml"), scratch))


def row(label: str, config: Path, theirs: tuple[int, float] | None, **changes: Any) -> list[object]:
    ours = measured(config, **changes)
    flags = "".join(f", `--{name.replace('_', '-')} {value}`" for name, value in changes.items())
    return [
        *(label + flags, ours.requests, ours.rejected, f"{ours.wait_s:.0f} s"),
        f"{theirs[0]}, {theirs[1]:.0f} s" if theirs else "",
        "" if ours.charged_kwh is None else f"{ours.charged_kwh:.0f} kWh",
        verdict(ours.violations),
    ]


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    logging.disable(logging.WARNING)
    data = data_folder("matsim")
    theirs = expected(data / "mielec")
    rows = [
        row(f"Mielec, {label}", data / "mielec" / name, theirs.get(name), **changes)
        for label, name in MIELEC.items()
        for changes in ({}, *(VARIATIONS if name in theirs else ()))
    ]
    with tempfile.TemporaryDirectory() as scratch:
        rows.append(row("Holzkirchen", holzkirchen(data / "holzkirchen", Path(scratch)), None))
    print_table(["Run", "Requests", "Rejected", "Mean wait", "MATSim", "Charged", "Audit"], rows)
    return int(any(row[-1] != verdict([]) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
