"""Where the benchmarks find their data."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]
MANHATTAN_TERMS = {"max_wait": 300, "max_delay": 600, "dwell": 0}


def data_folder(name: str) -> Path:
    root = os.environ.get("ODT_DATA")
    if not root or not (Path(root) / name).is_dir():
        print(f"Set ODT_DATA to the folder that holds {name}/.", file=sys.stderr)
        sys.exit(2)
    return Path(root) / name


def manhattan_job(fleet: str = "fleet-1000.csv") -> dict[str, object]:
    """The settings of the Manhattan job."""
    city = data_folder("manhattan")
    files = {"network": city / "network", "demand": city / "demand.csv", "fleet": city / fleet}
    return {**files, **MANHATTAN_TERMS}


def day_job(demand: str, fleet: str) -> dict[str, object]:
    """A sparse day of longer trips on Manhattan, under the default limits."""
    city = data_folder("manhattan")
    return {
        "network": city / "network",
        "demand": city / "day" / demand,
        "fleet": city / "day" / fleet,
    }
