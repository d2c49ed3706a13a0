"""A sweep's table: means over seeds with confidence intervals, and the smallest fleet needed."""

import math
import statistics
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import takewhile
from typing import Any

from scipy.special import stdtrit

from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.sweep.cell import Cell

_SERVICE = "served_share", "late", "mean_wait_s", "mean_delay_s"
FIGURES = (
    *_SERVICE,
    *("vehicle_km", "empty_km", "km_per_rider", "profit", "messages"),
    *("cost_per_rider", "vehicle_hours", "riders_per_vehicle_hour", "shared_share", "p95_wait_s"),
)
FLEET = "vehicles", "fleet"

Row = dict[str, Any]


def tabulate(cells: Sequence[Cell], summaries: Mapping[Cell, Summary]) -> list[Row]:
    """A row for each point of the grid. `runs` says how many of its seeds have a result."""
    by_point: dict[tuple[Any, ...], list[Summary]] = defaultdict(list)
    for cell in cells:
        by_point[tuple(cell.point.items())] += [summaries[cell]] if cell in summaries else []
    rows = []
    for point, runs in by_point.items():
        row: Row = dict(point) | {"runs": len(runs)}
        for name in FIGURES:
            values = [run[name] for run in runs if run.get(name) is not None]
            if not all(name in run for run in runs):
                values = []  # An earlier release made some, and the mean would be of other seeds.
            row[name] = round(statistics.fmean(values), 6) if values else None
            row[f"{name}_ci95"] = half_interval(values)
        rows.append(row)
    return rows


def axes_of(row: Row) -> list[str]:
    return list(takewhile(lambda name: name != "runs", row))


def half_interval(values: Sequence[float]) -> float | None:
    """Half the width of Student's 95% interval for the mean. One value gives none."""
    if len(values) < 2:
        return None
    error = statistics.stdev(values) / math.sqrt(len(values))
    return round(float(stdtrit(len(values) - 1, 0.975)) * error, 6)


def grouped(rows: Sequence[Row], along: str) -> list[list[Row]]:
    """The rows that differ only along one axis, together. A fleet and its size are one axis."""
    free = FLEET if along in FLEET else (along,)
    groups: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in axes_of(row) if name not in free)].append(row)
    return list(groups.values())


def smallest_fleets(rows: Sequence[Row], target: float) -> list[Row]:
    """For each choice of the other settings, the least fleet tried that serves the target share.

    `vehicles` goes by the mean, and `vehicles_confident` by the low end of its interval.
    """
    answers = []
    for group in grouped(rows, "vehicles"):
        enough = [row for row in group if row["runs"] and row["served_share"] >= target]
        confident = [
            row
            for row in enough
            if row["runs"] > 1 and row["served_share"] - row["served_share_ci95"] >= target
        ]
        answer = {name: group[0][name] for name in axes_of(group[0])}
        least: Row = min(enough, key=lambda row: row["vehicles"], default={})
        answer |= {name: least.get(name) for name in FLEET if name in answer}
        answer["vehicles_confident"] = min((row["vehicles"] for row in confident), default=None)
        answers.append(answer)
    return answers
