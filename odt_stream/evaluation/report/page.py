"""Puts the page together, with the parts that set runs side by side."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from odt_stream.evaluation.pages import charts, write_page
from odt_stream.evaluation.pages.measures import MEASURES, share
from odt_stream.evaluation.pages.settings import setting_rows
from odt_stream.evaluation.report.findings import Findings
from odt_stream.evaluation.report.run_view import STATUSES, RunView
from odt_stream.evaluation.report.tally import quantile

_BAR_WIDTHS_S = (5, 10, 15, 30, 60, 120, 300, 600)


def write_report(path: Path, findings: Mapping[str, Findings]) -> None:
    """One page on runs by their names. The others are compared with the first."""
    runs = [RunView(name, found) for name, found in findings.items()]
    settings = setting_rows([run.findings.settings for run in runs])
    warnings = [warning for run in runs for warning in run.warnings]
    if any(run.measures["requests"] != runs[0].measures["requests"] for run in runs):
        warnings.append("These runs had different demand, so their totals are not like for like.")
    write_page(
        path,
        "report.html",
        title=runs[0].name if len(runs) == 1 else f"{len(runs)} runs compared",
        runs=runs,
        several=len(runs) > 1,
        warnings=warnings,
        figures=_figure_rows(runs),
        settings=settings,
        differences=[(name, values) for name, values in settings if len(set(values)) > 1],
        wait_chart=_spread("Wait", {run.name: run.findings.tally.waits_s for run in runs}),
        delay_chart=_spread("Delay", {run.name: run.findings.tally.delays_s for run in runs}),
        statuses=STATUSES,
        colour=charts.colour,
    )


def _figure_rows(runs: Sequence[RunView]) -> list[tuple[str, list[tuple[str, str]]]]:
    rows = []
    for name, measure in MEASURES.items():
        if any(name in run.measures for run in runs):
            values = [run.measures.get(name) for run in runs]
            cells = [(measure.text(value), _change(name, value, values[0])) for value in values]
            rows.append((measure.label, cells))
    return rows


def _change(name: str, value: float | None, first: float | None) -> str:
    write = MEASURES[name].write
    if value is None or first is None or write(value) == write(first):
        return ""
    if write is share:
        return f"{100 * (value - first):+.1f} points"
    return ("+" if value > first else "-") + write(abs(value - first))


def _spread(title: str, seconds: Mapping[str, Counter[int]]) -> Markup:
    """A histogram for one run, and cumulative curves for several."""
    longest_s = max(max(counts, default=0) for counts in seconds.values()) or 1
    x = charts.number_axis(f"{title} in minutes", [0, max(longest_s / 60, 1)])
    if len(seconds) > 1:
        shares = [n / 200 for n in range(201)]
        lines = [
            charts.Line(name, [((quantile(counts, s) or 0) / 60, s) for s in shares if counts])
            for name, counts in seconds.items()
        ]
        y = charts.number_axis("Share of rides with at most this", [0, 1], charts.percent)
        return charts.line_chart(x, y, lines)
    (counts,) = seconds.values()
    least_s = longest_s / 40
    width_s = next((w for w in _BAR_WIDTHS_S if w >= least_s), math.ceil(least_s / 600) * 600)
    rides = [0] * math.ceil(longest_s / width_s)
    for value_s, number in counts.items():
        # A bar includes its upper end, so that a promise just kept does not look broken.
        rides[max(value_s - 1, 0) // width_s] += number
    edges = [min(n * width_s / 60, x.high) for n in range(len(rides) + 1)]
    return charts.stacked_bars(x, "Rides", edges, [charts.Layer("", charts.colour(0), rides)])
