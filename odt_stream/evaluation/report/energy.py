"""The report's charts of the batteries' charge and of the plugs in use."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from odt_stream.evaluation.energy_figures import ENERGY_MEASURES, EnergyFigures
from odt_stream.evaluation.measures import count
from odt_stream.evaluation.pages import charts
from odt_stream.evaluation.report.accumulators import Timeline
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.charging import Charger

_SAMPLES = 240
_OTHERS = "Others"


class EnergyView(NamedTuple):
    tiles: list[tuple[str, str]]
    charge_chart: Markup
    plugs_chart: Markup | None


def energy_view(
    figures: EnergyFigures, chargers: Sequence[Charger], days: ServiceDays
) -> EnergyView | None:
    if not (summary := figures.summary()):
        return None
    tiles = [(m.label, m.text(summary[m.name])) for m in ENERGY_MEASURES]
    tiles.append(("Charges", count(len(figures.charges))))
    tiles.append(("Plugs", count(sum(charger.plugs for charger in chargers))))
    levels = [np.asarray(own).reshape(-1, 2) for own in figures.levels.values()]
    span = int(min(own[0, 0] for own in levels)), int(max(own[:, 0].max() for own in levels))
    plugs = _plugs_chart(figures, span, days) if figures.charges else None
    return EnergyView(tiles, _charge_chart(levels, charts.clock_axis(*span, days)), plugs)


def _charge_chart(levels: Sequence[np.ndarray], x: charts.Axis) -> Markup:
    times_ms = np.linspace(x.low, x.high, _SAMPLES)
    shares = np.array([np.interp(times_ms, *own.T) for own in levels])
    curves = {"Mean": shares.mean(axis=0)}
    if len(levels) > 1:
        curves |= {"Lowest": shares.min(axis=0), "Highest": shares.max(axis=0)}
    lines = [
        charts.Line(label, list(zip(times_ms.tolist(), curve.tolist(), strict=True)))
        for label, curve in curves.items()
    ]
    y = charts.number_axis("Charge", [min(shares.min(), 0), 1], charts.percent)
    return charts.line_chart(x, y, lines)


def _plugs_chart(figures: EnergyFigures, span: tuple[int, int], days: ServiceDays) -> Markup:
    """The chargers that were used least share a colour, if there are too few to go round."""
    uses = Counter(sorted(charge.charger for charge in figures.charges))
    room = len(charts.COLOURS) - (len(uses) > len(charts.COLOURS))
    named, timeline = sorted(name for name, _ in uses.most_common(room)), Timeline()
    for at_ms in span:
        timeline.add(None, at_ms, 0)
    for charge in figures.charges:
        series = charge.charger if charge.charger in named else None
        timeline.add(series, charge.from_ms, 1)
        timeline.add(series, charge.until_ms, -1)
    layers = [
        charts.Layer(name or _OTHERS, charts.colour(number), timeline.mean_levels(name))
        for number, name in enumerate([*named, None])
    ]
    edges = timeline.edges_ms
    x = charts.clock_axis(edges[0], edges[-1], days)
    return charts.stacked_bars(x, "Plugs in use", edges, layers)
