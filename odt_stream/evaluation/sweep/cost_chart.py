"""Cost against service, with the efficient choices marked."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from markupsafe import Markup, escape

from odt_stream.evaluation.measures import MEASURES
from odt_stream.evaluation.pages import charts
from odt_stream.evaluation.sweep import text
from odt_stream.evaluation.sweep.table import Row

_MARK, _GREY = charts.colour(0), "#aab2bd"
_RADIUS = 9


class _Service(NamedTuple):
    figure: str
    title: str
    unit: int
    write: Callable[[float], str]
    sign: int
    """1 if more is better, and -1 if less is."""


_SERVICES = (
    _Service("served_share", "Share of requests", 1, charts.percent, 1),
    _Service("mean_wait_s", "Minutes", 60, charts.plain, -1),
)


class Choice(NamedTuple):
    number: int
    label: str
    figures: list[str]


class CostChart(NamedTuple):
    title: str
    svg: Markup
    heads: list[str]
    choices: list[Choice]


def cost_figure(rows: Sequence[Row]) -> str:
    """Runs of an earlier release have no cost. Distance then stands in for it in every row."""
    lacking = any(r["cost_per_rider"] is None and r["km_per_rider"] is not None for r in rows)
    return "km_per_rider" if lacking else "cost_per_rider"


def efficient(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """The Pareto front of pairs of cost and benefit, cheapest first."""
    front: list[tuple[float, float]] = []
    for point in sorted(points, key=lambda point: (point[0], -point[1])):
        if not front or point[1] > front[-1][1]:
            front.append(point)
    return front


def cost_charts(rows: Sequence[Row]) -> list[CostChart]:
    """None unless there are two choices to compare."""
    cost, names = cost_figure(rows), text.varied(rows)
    known = [row for row in rows if None not in (row[cost], *(row[s.figure] for s in _SERVICES))]
    return [_chart(known, cost, service, names) for service in _SERVICES if len(known) > 1]


def _chart(rows: Sequence[Row], cost: str, service: _Service, names: Sequence[str]) -> CostChart:
    at: dict[tuple[float, float], list[Row]] = defaultdict(list)
    for row in rows:
        at[row[cost], row[service.figure] / service.unit].append(row)
    signed = efficient([(x, service.sign * y) for x, y in at])
    front = [(x, service.sign * y) for x, y in signed]
    shown = cost, *(each.figure for each in _SERVICES)

    def draw(place: Callable[[float, float], tuple[float, float]]) -> list[str]:
        def dot(point: tuple[float, float], radius: int, colour: str, more: str = "") -> str:
            left, top = place(*point)
            tip = escape("; ".join(text.label(row, names) for row in at[point]))
            pen = f'fill="{colour}" stroke="#fff" class="{"efficient" if more else "other"}"'
            circle = f'<circle cx="{left}" cy="{top}" r="{radius}" {pen}/>'
            return f"<g><title>{tip}</title>{circle}{more}</g>"

        steps = "L".join("{} {}".format(*place(*point)) for point in front)
        marks = [dot(point, 4, _GREY) for point in at if point not in front]
        marks.append(f'<path d="M{steps}" fill="none" stroke="{_MARK}"/>')
        for number, point in enumerate(front, 1):
            left, top = place(*point)
            position = f'x="{left}" y="{top + 4:.1f}" text-anchor="middle"'
            digits = f'<text {position} style="fill: #fff; font-size: 11px">{number}</text>'
            marks.append(dot(point, _RADIUS, _MARK, digits))
        return marks

    x = charts.number_axis(MEASURES[cost].label, (x for x, _ in at))
    y = charts.number_axis(service.title, (y for _, y in at), service.write)
    return CostChart(
        MEASURES[service.figure].label,
        charts.custom_chart(x, y, draw),
        [MEASURES[figure].label for figure in shown],
        [
            Choice(number, text.label(row, names), [MEASURES[f].text(row[f]) for f in shown])
            for number, point in enumerate(front, 1)
            for row in at[point]
        ],
    )
