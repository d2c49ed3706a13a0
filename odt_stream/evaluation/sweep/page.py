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
from odt_stream.evaluation.sweep.cell import AXES, Cell
from odt_stream.evaluation.sweep.cost_chart import cost_charts, cost_figure
from odt_stream.evaluation.sweep.table import Row, axes_of, grouped, smallest_fleets
from odt_stream.evaluation.sweep.worlds import Worlds

_AXIS_LETTERS, _TICK_LETTERS = 60, 16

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
    cells: Sequence[Cell],
    worlds: Worlds,
    target: float | None,
    warnings: Sequence[str],
) -> None:
    axes = axes_of(rows[0])
    varied = [name for name in axes if len({row[name] for row in rows}) > 1]
    fixed = {name: rows[0][name] for name in AXES if name not in varied}
    demands = {worlds.digests(cell)["demand"] for cell in cells if cell.point == cells[0].point}
    cost = cost_figure(rows)
    answers = [] if target is None else smallest_fleets(rows, target)
    heads, *lines = text.text_table(rows, list(dict.fromkeys([*_PLOTS, cost, "late"])))
    marks = [any(all(a[n] == row[n] for n in axes) for a in answers) for row in rows]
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
        settings=setting_rows([replace(worlds.settings, **fixed)], hidden=(*varied, "seed")),
        first_seed=cells[0].seed,
        demand_is_drawn=len(demands) > 1,
        cost_charts=cost_charts(rows),
        has_cost=cost == "cost_per_rider",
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
                if figure != "profit":
                    low = max(low, 0)
                if figure == "served_share":
                    high = min(high, 1)
                points.append((places[row[along]], mean))
                intervals.append((low, high) if half else None)
                extent += [low, high]
        lines.append(charts.Line(text.label(group[0], others), points, intervals))
    return charts.line_chart(x, charts.number_axis(title, extent, write), lines, target)


def _axis(name: str, values: list[Any]) -> tuple[charts.Axis, dict[Any, float]]:
    """Numbers are drawn to scale. Names and ranges, which may be unlimited, are evenly spaced."""
    if name == "range":
        values.sort(key=lambda range_m: (range_m is None, range_m))
    to_scale = name != "range" and all(type(value) in (int, float) for value in values)
    places = {value: value if to_scale else n for n, value in enumerate(values)}
    low, high = min(places.values()), max(places.values())
    margin = (high - low) / 12 or 1
    ticks: list[tuple[float, str]] = []
    for value in sorted(values, key=places.__getitem__):
        if not ticks or places[value] - ticks[-1][0] >= margin:
            ticks.append((places[value], _shortened(text.axis_text(name, value), len(values))))
    return charts.Axis(text.axis_title(name), low - margin, high + margin, ticks), places


def _shortened(tick: str, ticks: int) -> str:
    """The end is kept, since that is where paths differ."""
    room = max(min(_AXIS_LETTERS // ticks, _TICK_LETTERS), 10)
    return tick if len(tick) <= room else "…" + tick[1 - room :]
