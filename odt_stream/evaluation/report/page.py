"""Puts the page together, with the parts that set runs side by side."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from markupsafe import Markup

from odt_stream.evaluation.energy_figures import ENERGY_MEASURES
from odt_stream.evaluation.extension import ResultsExtension, results_extensions
from odt_stream.evaluation.measures import MEASURES, STATUSES, WALKING, Measure, share
from odt_stream.evaluation.pages import charts, write_page
from odt_stream.evaluation.pages.settings import setting_rows
from odt_stream.evaluation.report import vehicle_days
from odt_stream.evaluation.report.accumulators import quantile
from odt_stream.evaluation.report.run_view import RunView
from odt_stream.evaluation.report.statistics import RunStatistics

_BAR_WIDTHS_S = (5, 10, 15, 30, 60, 120, 300, 600)


def write_report(path: Path, stats: Mapping[str, RunStatistics]) -> None:
    """One page on runs by their names. The others are compared with the first."""
    runs = [RunView(name, each) for name, each in stats.items()]
    known = results_extensions(runs[0].stats.settings.services)
    services = [kind for kind in known if any(kind in run.services for run in runs)]
    settings = setting_rows([run.stats.settings for run in runs])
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
        services=services,
        figures=list(_figure_rows(runs, services)),
        settings=settings,
        differences=[(name, values) for name, values in settings if len(set(values)) > 1],
        wait_chart=_distribution("Wait", {run.name: run.stats.waits_s for run in runs}),
        delay_chart=_distribution("Delay", {run.name: run.stats.delays_s for run in runs}),
        statuses=STATUSES,
        state_colours=vehicle_days.COLOURS,
        colour=charts.colour,
    )


def _figure_rows(
    runs: Sequence[RunView], services: Sequence[type[ResultsExtension]]
) -> Iterator[tuple[str, list[tuple[str, str]]]]:
    for name, own in MEASURES.items():
        following = (m for kind in services if kind.listed_after == name for m in kind.measures)
        has_energy = name == "empty_share" and any(run.energy for run in runs)
        for measure in (own, *following, *(ENERGY_MEASURES if has_energy else ())):
            values = [run.measures.get(measure.name) for run in runs]
            if measure.name in WALKING and all(value is None for value in values):
                continue
            yield measure.label, [(measure.text(v), _change(measure, v, values[0])) for v in values]


def _change(measure: Measure, value: float | None, first: float | None) -> str:
    write = measure.write
    if value is None or first is None or write(value) == write(first):
        return ""
    if write is share:
        return f"{100 * (value - first):+.1f} points"
    return ("+" if value > first else "-") + write(abs(value - first))


def _distribution(title: str, seconds: Mapping[str, Counter[int]]) -> Markup:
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
