"""The operator's figures by day and by hour of the day, as tables and charts."""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from markupsafe import Markup

from odt_stream.evaluation.measures import MEASURES, count
from odt_stream.evaluation.operator_figures import Tally
from odt_stream.evaluation.pages import charts
from odt_stream.model.calendar import ServiceDays

MAX_DAYS = 62
"""A longer run is given by month."""

_MAX_TICKS = 8
_UNDATED_MONTH_DAYS = 28


class Breakdown(NamedTuple):
    title: str
    heads: list[str]
    rows: list[list[str]]
    charts: list[Markup]


class _Group(NamedTuple):
    label: str
    tick: str
    parts: list[Tally]


def breakdowns(tallies: Mapping[tuple[int, int], Tally], days: ServiceDays) -> list[Breakdown]:
    """A run of one day has none by day."""
    by_day: dict[int, list[Tally]] = defaultdict(list)
    by_hour: dict[int, list[Tally]] = defaultdict(list)
    for (day, hour), tally in sorted(tallies.items()):
        by_day[day].append(tally)
        by_hour[hour].append(tally)
    if not tallies:
        return []
    hours = [
        _Group(f"{hour:02}:00 to {hour:02}:59", f"{hour:02}:00", by_hour[hour])
        for hour in range(min(by_hour), max(by_hour) + 1)
    ]
    hourly = _breakdown("Hour of the day", hours)
    return [_daily(by_day, days), hourly] if len(by_day) > 1 else [hourly]


def _daily(by_day: Mapping[int, list[Tally]], days: ServiceDays) -> Breakdown:
    span = range(min(by_day), max(by_day) + 1)
    if len(span) <= MAX_DAYS:
        each = [_Group(days.day_text(d), charts.day_tick(days, d), by_day.get(d, [])) for d in span]
        return _breakdown("Day", each)
    months: dict[str, _Group] = {}
    for day in span:
        first = day - day % _UNDATED_MONTH_DAYS + 1
        label, tick = f"days {first} to {first + _UNDATED_MONTH_DAYS - 1}", f"day {first}"
        if date := days.date_of(day):
            label, tick = f"{date:%B %Y}", f"{date:%b %Y}"
        months.setdefault(label, _Group(label, tick, [])).parts.extend(by_day.get(day, ()))
    return _breakdown("Month", list(months.values()))


def _breakdown(title: str, groups: list[_Group]) -> Breakdown:
    tallies = [Tally.of(group.parts) for group in groups]
    figures = [tally.figures() for tally in tallies]
    rows = [
        [group.label, count(tally.requests), count(tally.served)]
        + [MEASURES[name].text(value) for name, value in own.items()]
        for group, tally, own in zip(groups, tallies, figures, strict=True)
    ]
    heads = [title, "Requests", "Served", *(MEASURES[name].label for name in figures[0])]
    ticks = [(n + 0.5, group.tick) for n, group in enumerate(groups)]
    x = charts.Axis(title, 0, len(groups), ticks[:: -(-len(ticks) // _MAX_TICKS)])
    edges = range(len(groups) + 1)
    requests = [
        charts.Layer("Served", charts.colour(0), [t.served for t in tallies]),
        charts.Layer("Not served", charts.colour(1), [t.requests - t.served for t in tallies]),
    ]
    name = "riders_per_vehicle_hour"
    productivity = [charts.Layer("", charts.colour(2), [own[name] or 0 for own in figures])]
    drawn = [
        charts.stacked_bars(x, "Requests", edges, requests),
        charts.stacked_bars(x, MEASURES[name].label, edges, productivity),
    ]
    return Breakdown(title, heads, rows, drawn if len(groups) > 2 else [])
