"""What each vehicle of a small fleet did, and a timeline of each day."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

import numpy as np
from markupsafe import Markup, escape

from odt_stream.evaluation.intervals import Interval, union
from odt_stream.evaluation.pages import charts
from odt_stream.model.calendar import ServiceDays
from odt_stream.model.shifts import Duty

MAX_VEHICLES = 30
MAX_ROWS = 160
"""Of all days together, which is a month of five vehicles."""

COLOURS = {
    "Off duty": "#ffffff",
    "Idle": "#dfe3e8",
    "Driving empty": "#e8b04b",
    "With riders": "#0b6fa4",
    "Break": "#009e73",
    "Window for the break": "#1c2430",
}
_WIDTH, _LEFT, _RIGHT, _ROW, _BAR, _AXIS = 1072, 112, 20, 22, 14, 22  # pixels
_MAX_NAME = 14

States = dict[str, list[Interval]]


class DayChart(NamedTuple):
    title: str
    is_busiest: bool
    svg: Markup


class VehicleDays:
    def __init__(self, fleet: Iterable[str]) -> None:
        self._times_ms = {name: (array("q"), array("q")) for name in fleet}
        """The starts and ends of each vehicle's empty drives, and of its times with riders."""
        if len(self._times_ms) > MAX_VEHICLES:
            self._times_ms.clear()

    def add(self, vehicle: str, start_ms: int, end_ms: int, has_riders: bool) -> None:
        if times_ms := self._times_ms.get(vehicle):
            times_ms[has_riders].extend((start_ms, end_ms))

    def states(self, duties: Iterable[tuple[str, Duty]], span: Interval) -> dict[str, States]:
        """Each vehicle's, as far as they touch the span. A state is drawn over those before it."""
        found: dict[str, States] = {}
        of_vehicle: dict[str, list[Duty]] = defaultdict(list)
        for name, duty in duties:
            if duty.start_ms < span[1] and duty.end_ms > span[0]:
                of_vehicle[name].append(duty)
        for name, times_ms in self._times_ms.items():
            own = of_vehicle[name]
            # A break's window may begin or end on another day.
            rests = [duty.rest for duty in own if duty.rest]
            windows = [(rest.earliest_ms, rest.latest_ms) for rest in rests]
            reach = min(w[0] for w in (span, *windows)), max(w[1] for w in (span, *windows))
            empty, loaded = (_touching(each, reach) for each in times_ms)
            busy = union(empty + loaded)
            taken = (_standstill(busy, d) for d in own)
            found[name] = {
                "Idle": [(duty.start_ms, duty.end_ms) for duty in own],
                "Driving empty": empty,
                "With riders": loaded,
                "Break": [interval for interval in taken if interval],
                "Window for the break": windows,
            }
        return found

    def charts(
        self, duties: Iterable[tuple[str, Duty]], days: ServiceDays, requests: Mapping[int, int]
    ) -> list[DayChart]:
        """Of the days with the most `requests`, if there is no room for all."""
        if not (self._times_ms and requests):
            return []
        busiest = sorted(requests, key=lambda day: (-requests[day], day))
        shown, duties, drawn = busiest[: MAX_ROWS // len(self._times_ms)], list(duties), []
        for day in sorted(shown):
            span = days.at(day), days.at(day + 1)
            states = self.states(duties, span)
            used = [each for own in states.values() for state in own.values() for each in state]
            if used:
                start_ms = max(min(start for start, _ in used), span[0])
                end_ms = min(max(end for _, end in used), span[1])
                x = charts.clock_axis(start_ms, end_ms, days, 14)
                drawn.append(DayChart(days.day_text(day), day == busiest[0], _svg(x, states)))
        return drawn


def _touching(times_ms: "array[int]", span: Interval) -> list[Interval]:
    pairs = np.asarray(times_ms).reshape(-1, 2)
    return union(pairs[(pairs[:, 0] < span[1]) & (pairs[:, 1] > span[0])].tolist())


def _standstill(busy: list[Interval], duty: Duty) -> Interval | None:
    """The first time in the window at which the vehicle stands empty for its whole break."""
    if not (rest := duty.rest):
        return None
    free_ms = max(rest.earliest_ms, duty.start_ms)
    for start_ms, end_ms in busy:
        if start_ms >= free_ms + rest.length_ms:
            break
        free_ms = max(free_ms, end_ms)
    until_ms = free_ms + rest.length_ms
    return (free_ms, until_ms) if until_ms <= min(rest.latest_ms, duty.end_ms) else None


def _svg(x: charts.Axis, states: Mapping[str, States]) -> Markup:
    def left(at_ms: float) -> int:
        return round(_LEFT + min(max(x.share(at_ms), 0), 1) * (_WIDTH - _LEFT - _RIGHT))

    def strokes(intervals: list[Interval], top: int) -> Iterator[str]:
        """Whole pixels, so that a row's size is bounded. The shortest drive takes one."""
        seen = ((left(start), left(end)) for start, end in intervals if end > x.low)
        for start, end in union((a, max(b, a + 1)) for a, b in seen if a < _WIDTH - _RIGHT):
            yield f"M{start} {top}h{end - start}"

    height = _AXIS + _ROW * len(states)
    label = escape(f"What each vehicle did, by {x.title[0].lower()}{x.title[1:]}")
    parts = [f'<svg class="chart" viewBox="0 0 {_WIDTH} {height}" role="img" aria-label="{label}">']
    for at_ms, text in x.ticks:
        parts.append(f'<path d="M{left(at_ms)} {_AXIS - 6}V{height}" stroke="#e4e7eb"/>')
        parts.append(f'<text x="{left(at_ms)}" y="12" text-anchor="middle">{escape(text)}</text>')
    paths: dict[str, str] = defaultdict(str)
    for number, (name, own) in enumerate(states.items()):
        middle = _AXIS + _ROW * number + _BAR // 2
        short = name if len(name) <= _MAX_NAME else f"…{name[1 - _MAX_NAME :]}"
        parts.append(f'<text x="0" y="{middle + 4}">{escape(short)}</text>')
        for state, intervals in own.items():
            top = middle + _BAR // 2 + 2 if state == "Window for the break" else middle
            paths[state] += "".join(strokes(intervals, top))
    for state, path in paths.items():
        width = 2 if state == "Window for the break" else _BAR
        parts.append(f'<path d="{path}" stroke="{COLOURS[state]}" stroke-width="{width}"/>')
    return Markup("".join([*parts, "</svg>"]))
