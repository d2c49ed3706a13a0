"""The deadline of a query, and the part of the network that can meet it.

An arrive-by query is a depart-at query on the mirrored network, so below, time is the search's own.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.journeys.connection_scan import Arrivals, earliest_arrivals
from odt_stream.journeys.graph import Graph
from odt_stream.journeys.network import Window, Windows
from odt_stream.journeys.pareto import pareto_ways
from odt_stream.journeys.query import MAX_LEGS, Query
from odt_stream.model.kernel import Ints
from odt_stream.model.units import DAY_MS, NEVER, to_ms

_LOOK_AHEAD_MS = (2 * 3_600_000, 6 * 3_600_000, DAY_MS)
_USUAL_LEGS = 5


class Bounded(NamedTuple):
    """A window that holds every journey that is wanted."""

    window: Window
    graph: Graph
    at_ms: int
    latest_ms: Ints
    """For each vertex, the last moment from which the deadline can be met."""
    max_legs: int


class _Scan(NamedTuple):
    window: Window
    reached: Arrivals
    arrive_ms: int
    legs: int
    """Enough for that arrival."""


def bound(windows: Windows, query: Query) -> Bounded | None:
    """None if there is no way within a day."""
    dmlc, at_ms = query.dmlc, _start_ms(query)
    leave_ms = at_ms + (to_ms(dmlc.span_s) if dmlc else 0)
    quickest = None if query.fastest else _quickest(windows, query, leave_ms, on_demand=False)
    if not quickest and (query.fastest or windows.on_demand_modes):
        quickest = _quickest(windows, query, leave_ms, on_demand=True)
    if not quickest and leave_ms > at_ms:
        quickest = _quickest(windows, query, at_ms, on_demand=True)
    if not quickest:
        return None
    if query.fastest and not dmlc:
        return _narrowed(quickest, query, quickest.arrive_ms)
    until_ms = quickest.arrive_ms + to_ms(query.slack_s)
    if dmlc and dmlc.ratio is not None:
        fastest_ms = (_quickest(windows, query, leave_ms, on_demand=True) or quickest).arrive_ms
        until_ms = min(until_ms, fastest_ms + round(dmlc.ratio * max(fastest_ms - leave_ms, 0)))
    window = windows.open(until_ms - at_ms, on_demand=True)
    graph = window.graph(mirrored=query.arrive_by)
    reached = earliest_arrivals(graph, at_ms, until_ms, everywhere=True)
    return _narrowed(quickest._replace(window=window, reached=reached), query, until_ms)


def _start_ms(query: Query) -> int:
    return -query.at_ms if query.arrive_by else query.at_ms


def _quickest(windows: Windows, query: Query, leave_ms: int, *, on_demand: bool) -> _Scan | None:
    for length_ms in _LOOK_AHEAD_MS:
        until_ms = leave_ms + length_ms
        window = windows.open(until_ms - _start_ms(query), on_demand=on_demand)
        graph = window.graph(mirrored=query.arrive_by)
        reached = earliest_arrivals(graph, leave_ms, until_ms, everywhere=False)
        scan = _Scan(window, reached, int(reached.at_ms[graph.end]), int(reached.legs[graph.end]))
        if scan.arrive_ms == NEVER:
            continue
        if scan.legs <= (MAX_LEGS if query.max_legs is None else query.max_legs):
            return scan
        # That way has too many legs, and one with fewer may be slower.
        scan = scan._replace(reached=earliest_arrivals(graph, leave_ms, until_ms, everywhere=True))
        _, graph, _, latest_ms, max_legs = _narrowed(scan, query, until_ms)
        if ways := pareto_ways(graph, leave_ms, latest_ms, max_legs):
            return scan._replace(arrive_ms=ways[0].arrive_ms, legs=ways[0].legs)
    return None


def _narrowed(scan: _Scan, query: Query, until_ms: int) -> Bounded:
    """Keep the hops that can be reached, and of those the ones that lead on in time."""
    at_ms, back = _start_ms(query), query.arrive_by
    window = scan.window.keeping(scan.reached.ridden, mirrored=back)
    useful = earliest_arrivals(window.graph(mirrored=not back), -until_ms, -at_ms, everywhere=True)
    window = window.keeping(useful.ridden, mirrored=not back)
    enough = min(scan.legs if query.fastest else max(scan.legs, _USUAL_LEGS), MAX_LEGS)
    max_legs = enough if query.max_legs is None else query.max_legs
    return Bounded(window, window.graph(mirrored=back), at_ms, np.negative(useful.at_ms), max_legs)
