"""A sweep's page: the answer, a plot of each main figure, and the table."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from markupsafe import Markup

from odt_stream.evaluation.measures import MEASURES
from odt_stream.evaluation.pages import charts, write_page
from odt_stream.evaluation.pages.settings import setting_rows
from odt_stream.evaluation.sweep import text
from odt_stream.evaluation.sweep.table import Row, grouped, smallest_fleets
from odt_stream.scenario.settings import Settings

# figure: the axis's title, the figure's units in one of the axis's, and how ticks are written
_PLOTS: dict[str, tuple[str, int, Callable[[float], str]]] = {
    "served_share": ("Share of requests", 1, charts.percent),
    "mean_wait_s": ("Minutes", 60, charts.plain),
    "mean_delay_s": ("Minutes", 60, charts.plain),
    "km_per_rider": ("km", 1, charts.plain),
    "profit": ("Fares less costs", 1, charts.plain),
    "messages": ("Thousands", 1000, charts.plain),
}


def write_sweep_page(
    path: Path,
    rows: Sequence[Row],
    settings: Settings,
    target: float | None,
    warnings: Sequence[str],
) -> None:
    varied = text.varied(rows)
    fixed = {name: rows[0][name] for name in text.AXIS_TITLES if name not in varied}
    answers = [] if target is None else smallest_fleets(rows, target)
    heads, *lines = text.text_table(rows, [*_PLOTS, "late"])
    marks = [any(all(a[n] == row[n] for n in text.AXIS_TITLES) for a in answers) for row in rows]
    write_page(
        path,
        "sweep.html",
        title=path.resolve().parent.name,
        conclusions=[] if target is None else text.conclusions(rows, target),
        warnings=warnings,
        plots=[
            (MEASURES[name].label, _plot(rows, name, target if name == "served_share" else None))
            for name in _PLOTS
        ],
        heads=heads,
        lines=list(zip(lines, marks, strict=True)),
        settings=setting_rows([replace(settings, **fixed)], hidden=(*varied, "seed")),
        first_seed=settings.seed,
    )


def _plot(rows: Sequence[Row], figure: str, target: float | None) -> Markup:
    """The first axis that varies runs along the bottom, and the others make the lines."""
    along, *others = text.varied(rows) or ["vehicles"]
    x, places = _axis(along, list(dict.fromkeys(row[along] for row in rows)))
    title, unit, write = _PLOTS[figure]
    lines, extent = [], [] if target is None else [target]
    for group in grouped(rows, along):
        points: list[tuple[float, float]] = []
        intervals: list[tuple[float, float] | None] = []
        for row in sorted(group, key=lambda row: places[row[along]]):
            if row[figure] is not None:
                mean, half = row[figure] / unit, (row[f"{figure}_ci95"] or 0) / unit
                low, high = mean - half, mean + half
                if figure == "served_share":
                    low, high = max(low, 0), min(high, 1)
                points.append((places[row[along]], mean))
                intervals.append((low, high) if half else None)
                extent += [low, high]
        lines.append(charts.Line(text.label(group[0], others), points, intervals))
    return charts.line_chart(x, charts.number_axis(title, extent, write), lines, target)


def _axis(name: str, values: list[Any]) -> tuple[charts.Axis, dict[Any, float]]:
    """Counts are drawn to scale. Names and ranges, which may be unlimited, are evenly spaced."""
    if name == "range":
        values.sort(key=lambda range_m: (range_m is None, range_m))
    to_scale = name in ("vehicles", "capacity")
    places = {value: value if to_scale else n for n, value in enumerate(values)}
    low, high = min(places.values()), max(places.values())
    margin = (high - low) / 12 or 1
    ticks: list[tuple[float, str]] = []
    for value in sorted(values, key=places.__getitem__):
        if not ticks or places[value] - ticks[-1][0] >= margin:
            ticks.append((places[value], text.axis_text(name, value)))
    return charts.Axis(text.AXIS_TITLES[name], low - margin, high + margin, ticks), places
