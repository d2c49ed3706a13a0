"""Charts as inline SVG, which take a millisecond to draw and print sharply."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from markupsafe import Markup, escape

from odt_stream.model.calendar import ServiceDays
from odt_stream.model.units import DAY_MS, clock_text

COLOURS = ("#0b6fa4", "#d55e00", "#009e73", "#a64d8a", "#c99700", "#56b4e9", "#3b3f46", "#8c6d46")
"""Distinct for readers who are colour-blind, too."""

_DASHES = ("none", "7 4", "2 3")
_WIDTH, _HEIGHT, _LEFT, _RIGHT, _TOP, _BOTTOM = 520, 280, 54, 20, 28, 44
_CLOCK_STEPS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 180, 360, 720, 1440)


class Axis(NamedTuple):
    title: str
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


class Line(NamedTuple):
    label: str
    points: Sequence[tuple[float, float]]
    intervals: Sequence[tuple[float, float] | None] = ()
    """If given, each point is marked, with a whisker from the low to the high value."""


class Layer(NamedTuple):
    label: str
    colour: str
    values: Sequence[float]


def plain(value: float) -> str:
    return f"{round(value, 6) + 0:,.10g}"


def percent(value: float) -> str:
    return f"{plain(value * 100)}%"


def round_step(least: float) -> float:
    """The first of 1, 2, 5, 10, 20 and so on that is at least `least`."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(n * power for n in (1, 2, 5, 10) if n * power >= least)


def number_axis(title: str, values: Iterable[float], write: Callable[[float], str] = plain) -> Axis:
    """Covers the values, and ends on round numbers."""
    values = list(values) or [0]
    low, high = min(values), max(values)
    if high - low < 1e-9:
        low, high = (0, 1) if high == 0 else sorted((0, high))
    step = round_step((high - low) / 7)
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    ticks = [(n * step, write(n * step)) for n in range(first, last + 1)]
    return Axis(title, first * step, last * step, ticks)


def clock_axis(start_ms: int, end_ms: int, days: ServiceDays, most_ticks: int = 7) -> Axis:
    """Its ticks are at round local times, and a midnight's has the date."""
    end_ms = max(end_ms, start_ms + 60_000)
    least_min = (end_ms - start_ms) / 60_000 / most_ticks
    steps_min = (step for step in _CLOCK_STEPS_MIN if step >= least_min)
    step_ms = next(steps_min, math.ceil(least_min / 1440) * 1440) * 60_000
    shown_ms = start_ms if days.midnight else max(start_ms, 0)
    first, last = days.day_of(shown_ms), days.day_of(end_ms - 1)
    ticks: list[tuple[float, str]] = []
    if step_ms >= DAY_MS:
        numbers = range(first + (days.at(first) < start_ms), last + 1, step_ms // DAY_MS)
        return Axis("Day", start_ms, end_ms, [(days.at(n), day_tick(days, n)) for n in numbers])
    stride_ms = min(step_ms, 1_800_000)  # The clocks change by a multiple of this.
    for at_ms in range(shown_ms + -shown_ms % stride_ms, end_ms + 1, stride_ms):
        day, clock_ms = days.day_and_clock(at_ms)
        if clock_ms % step_ms == 0:
            is_dated = clock_ms == 0 and first != last
            ticks.append((at_ms, day_tick(days, day) if is_dated else clock_text(clock_ms)[:-3]))
    title = f"Time {'on' if first == last else 'from'} {days.day_text(first)}"
    return Axis(title if days.midnight or last else "Time of day", start_ms, end_ms, ticks)


def day_tick(days: ServiceDays, day: int) -> str:
    date = days.date_of(day)
    return f"{date.day} {date:%b}" if date else days.day_text(day)


def colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def line_chart(x: Axis, y: Axis, lines: Sequence[Line], target: float | None = None) -> Markup:
    marks, keys = [], []
    if target is not None:
        path = _path(x, y, [(x.low, target), (x.high, target)])
        marks.append(f'<path d="{path}" stroke="#1c2430" stroke-dasharray="4 4"/>')
        marks.append(_text(_LEFT + 4, _y(y, target) - 5, "target", "start"))
    for number, line in enumerate(lines):
        dashes = _DASHES[number // len(COLOURS) % len(_DASHES)]
        pen = f'stroke="{colour(number)}" stroke-width="2" stroke-dasharray="{dashes}"'
        marks.append(f'<path d="{_path(x, y, line.points)}" fill="none" {pen}/>')
        for (at, value), interval in zip(line.points, line.intervals, strict=False):
            left, top = _x(x, at), _y(y, value)
            marks.append(f'<circle cx="{left}" cy="{top}" r="3.5" fill="{colour(number)}"/>')
            if interval:
                low, high = (_y(y, end) for end in interval)
                whisker = f"M{left - 4:.1f} {low}h8m-4 0V{high}m-4 0h8"
                marks.append(f'<path d="{whisker}" fill="none" stroke="{colour(number)}"/>')
        keys.append((f'<path d="M0 6h16" {pen}/>', line.label))
    return _frame(x, y, marks, keys)


def stacked_bars(x: Axis, title: str, edges: Sequence[float], layers: Sequence[Layer]) -> Markup:
    """Bar `n` stands between `edges[n]` and `edges[n + 1]`, with the first layer at the bottom."""
    tops = [0.0] * (len(edges) - 1)
    y = number_axis(title, [0, *map(sum, zip(*(layer.values for layer in layers), strict=True))])
    gap = 0.6 if len(tops) <= 40 else 0
    marks, keys = [], []
    for layer in layers:
        path = ""
        for n, value in enumerate(layer.values):
            if value > 0:
                left, right = _x(x, edges[n]) + gap, _x(x, edges[n + 1]) - gap
                path += f"M{left:.1f} {_y(y, tops[n])}H{right:.1f}V{_y(y, tops[n] + value)}"
                path += f"H{left:.1f}z"
                tops[n] += value
        if path:
            marks.append(f'<path d="{path}" fill="{layer.colour}"/>')
            keys.append((f'<path d="M2 0h12v12H2z" fill="{layer.colour}"/>', layer.label))
    return _frame(x, y, marks, keys)


def custom_chart(
    x: Axis, y: Axis, draw: Callable[[Callable[[float, float], tuple[float, float]]], list[str]]
) -> Markup:
    """`draw` makes the marks, with a function that gives the position of a point."""
    return _frame(x, y, draw(lambda at, value: (_x(x, at), _y(y, value))), [])


def _frame(x: Axis, y: Axis, marks: list[str], keys: list[tuple[str, str]]) -> Markup:
    label, baseline = escape(f"{y.title}, by {x.title.lower()}"), _HEIGHT - _BOTTOM
    parts = [
        f'<svg class="chart" viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{label}">'
    ]
    for value, text in y.ticks:
        parts.append(f'<path d="M{_LEFT} {_y(y, value)}H{_WIDTH - _RIGHT}" stroke="#e4e7eb"/>')
        parts.append(_text(_LEFT - 7, _y(y, value) + 4, text, "end"))
    for value, text in x.ticks:
        parts.append(f'<path d="M{_x(x, value)} {baseline}v5" stroke="#8a93a0"/>')
        parts.append(_text(_x(x, value), baseline + 18, text))
    parts += [*marks, f'<path d="M{_LEFT} {baseline}H{_WIDTH - _RIGHT}" stroke="#8a93a0"/>']
    parts.append(_text(0, 12, y.title, "start"))
    parts.append(_text((_LEFT + _WIDTH - _RIGHT) / 2, _HEIGHT - 6, x.title))
    parts.append('</svg><div class="legend">')
    parts += [
        f'<span><svg width="16" height="12">{key}</svg> {escape(text)}</span>'
        for key, text in keys
        if text
    ]
    return Markup("".join([*parts, "</div>"]))


def _text(left: float, top: float, text: str, anchor: str = "middle") -> str:
    return f'<text x="{left:.1f}" y="{top:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _path(x: Axis, y: Axis, points: Iterable[tuple[float, float]]) -> str:
    steps = "L".join(f"{_x(x, at)} {_y(y, value)}" for at, value in points)
    return steps and f"M{steps}"


def _x(axis: Axis, value: float) -> float:
    return round(_LEFT + axis.share(value) * (_WIDTH - _LEFT - _RIGHT), 1)


def _y(axis: Axis, value: float) -> float:
    return round(_HEIGHT - _BOTTOM - axis.share(value) * (_HEIGHT - _TOP - _BOTTOM), 1)
