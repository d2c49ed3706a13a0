"""Manhattan with its hourly traffic, and with its busiest avenue closed in the middle of the run.

ODT_DATA names a folder with manhattan/. Exits with 1 if an audit fails.
"""

import argparse
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.data import MANHATTAN_TERMS, data_folder
from replay.harness.runs import replayed, violations
from replay.harness.tables import print_table, verdict

CLOSES, OPENS = "07:45", "08:15"
_UPTOWN = np.array([np.sin(np.radians(29)), np.cos(np.radians(29))])  # the grid's bearing
_AVENUE_M = 4000


def job(**changes: Any) -> dict[str, Any]:
    city = data_folder("manhattan")
    files = {"network": "network", "demand": "demand.csv", "fleet": "fleet-1000.csv"}
    return (
        {n: city / file for n, file in files.items()}
        | MANHATTAN_TERMS
        | {"report": False}
        | changes
    )


def close_busiest_avenue(path: Path) -> str:
    """The avenue through the edge that most direct rides use, for 2 km to each side of it."""
    world = open_world(None, job(), SERVICES)
    streets, rides = world.router.streets, Counter()
    for booking in world.demand.bookings:
        start, end = streets.index[booking.origin], streets.index[booking.destination]
        rides.update(pairwise([start, *world.router.path(start, end).vertices]))
    points = np.column_stack([streets.x, streets.y])
    along, across = points @ _UPTOWN, points @ np.array([_UPTOWN[1], -_UPTOWN[0]])
    on_grid = (
        edge for edge, _ in rides.most_common() if abs(across[edge[0]] - across[edge[1]]) < 5
    )
    middle = next(on_grid)[0]
    inside = (abs(across - across[middle]) < 30) & (abs(along - along[middle]) < _AVENUE_M / 2)
    ends = zip(streets.edges.tails(), streets.edges.head, strict=True)
    edges = [f"{streets.ids[a]},{streets.ids[b]}" for a, b in ends if inside[a] and inside[b]]
    rows = [
        f"{at},{edge},{word}"
        for at, word in ((CLOSES, "closed"), (OPENS, "open"))
        for edge in edges
    ]
    path.write_text("\n".join(["time,from,to,travel_time_s", *rows]))
    lat, lon = streets.projection.to_globe(*points[middle])
    return f"{len(edges)} edges of the avenue through {lat:.4f},{lon:.4f}, from {CLOSES} to {OPENS}"


def row(label: str, settings: dict[str, Any]) -> list[str]:
    with replayed(open_world(None, settings, SERVICES)) as (summary, folder):
        rate = summary["requests"] / summary["cpu_s"]
        figures = f"{summary['served_share']:.1%}", str(summary["late"]), f"{rate:,.0f}"
        return [label, *figures, verdict(violations(folder))]


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(2) as pool:
        closure = Path(folder) / "closure.csv"
        print(f"Closed: {close_busiest_avenue(closure)}.\n")
        runs = {
            "Hourly traffic": job(traffic=data_folder("manhattan") / "traffic.csv.gz"),
            "Closure, re-auctioning": job(updates=closure),
            "Closure, carrying on (`--no-reauction`)": job(updates=closure, reauction=False),
        }
        rows = list(pool.map(row, runs, runs.values()))
    print_table(["Run", "Served", "Late", "Requests per CPU s", "Audit"], rows)
    return int(any(row[-1] != verdict([]) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
