"""The deadline of a query, and the part of the network that can meet it.

An arrive-by query is a depart-at query on the mirrored network, so below, time is the search's own.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.journeys.earliest import earliest_arrivals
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


def bound(windows: Windows, query: Query) -> Bounded | None:
    """None if there is no way within a day."""
    dmlc, at_ms = query.dmlc, -query.at_ms if query.arrive_by else query.at_ms
    span_ms = to_ms(dmlc.span_s) if dmlc else 0
    quickest = None if query.fastest else _quickest(windows, query, at_ms + span_ms, hiring=False)
    if not quickest and (query.fastest or windows.hired):
        quickest = _quickest(windows, query, at_ms + span_ms, hiring=True)
    if not quickest and span_ms:
        quickest = _quickest(windows, query, at_ms, hiring=True)
    if not quickest:
        return None
    until_ms, legs = quickest
    until_ms += 0 if query.fastest else to_ms(query.slack_s)
    if dmlc and dmlc.ratio is not None:
        fastest_ms, _ = _quickest(windows, query, at_ms + span_ms, hiring=True) or quickest
        until_ms = min(until_ms, fastest_ms + round(dmlc.ratio * (fastest_ms - at_ms - span_ms)))
    return _within(windows, query, at_ms, until_ms, legs, hiring=True)


def _quickest(
    windows: Windows, query: Query, leave_ms: int, *, hiring: bool
) -> tuple[int, int] | None:
    """The earliest arrival, and legs that are enough for it."""
    at_ms = -query.at_ms if query.arrive_by else query.at_ms
    for length_ms in _LOOK_AHEAD_MS:
        until_ms = leave_ms + length_ms
        window = windows.open(until_ms - at_ms, hiring=hiring)
        graph = window.mirrored if query.arrive_by else window.forwards
        reached = earliest_arrivals(graph, leave_ms, until_ms, everywhere=False)
        arrive_ms, legs = int(reached.at_ms[graph.end]), int(reached.legs[graph.end])
        if arrive_ms == NEVER:
            continue
        if legs <= (MAX_LEGS if query.max_legs is None else query.max_legs):
            return arrive_ms, legs
        bounded = _within(windows, query, at_ms, until_ms, legs, hiring=hiring)
        if ways := pareto_ways(bounded.graph, leave_ms, bounded.latest_ms, bounded.max_legs):
            return ways[0].arrive_ms, ways[0].legs
    return None


def _within(
    windows: Windows, query: Query, at_ms: int, until_ms: int, legs: int, *, hiring: bool
) -> Bounded:
    window = windows.open(until_ms - at_ms, hiring=hiring)
    graph, opposite = window.forwards, window.mirrored
    if query.arrive_by:
        graph, opposite = opposite, graph
    latest_ms = np.negative(earliest_arrivals(opposite, -until_ms, -at_ms, everywhere=True).at_ms)
    max_legs = min(max(legs, _USUAL_LEGS), MAX_LEGS) if query.max_legs is None else query.max_legs
    return Bounded(window, graph, at_ms, latest_ms, max_legs)
