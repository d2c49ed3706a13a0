"""Lays streets, their traffic and any updates out as `Roads`."""

from itertools import pairwise

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Floats, Ints32, Records
from odt_stream.model.units import NEVER
from odt_stream.network.heap import new_heap
from odt_stream.network.roads.hierarchy import build_hierarchy, customize, least_depths
from odt_stream.network.roads.landmarks import LANDMARKS, choose_landmarks, fill_landmark_times
from odt_stream.network.roads.layout import ARC, CHANGE, MARK, PERIOD, VERTEX, Roads, Traffic
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.simd import LINE_BYTES
from odt_stream.network.roads.streets import Streets
from odt_stream.network.roads.turns import expand

MAX_LABEL_BYTES = 8 * 2**30
_PERIOD_BYTES = 2**29
_MAX_PERIODS = 48
_ROUNDING = 0.999
_MEMO_SIZE = 2**14


class RoadsBuilder:
    """Holds all that stays the same when edge times change."""

    def __init__(self, streets: Streets, profile: Profile, span_ms: tuple[int, int]) -> None:
        self.graph = expand(streets.edges, streets.banned_turns, streets.stop_only)
        self._usual_ms = streets.edges.time_ms
        self._profile = profile
        self._hierarchy = build_hierarchy(self.graph.edges)
        label_bytes = 16 * int(self._hierarchy.offset[-1])
        if label_bytes > MAX_LABEL_BYTES:
            raise InputError(
                f"Routing on this network would take {label_bytes / 2**30:.0f} GB, and the limit "
                f"is {MAX_LABEL_BYTES // 2**30} GB. Cut it down to the area that is served."
            )
        self._vertices = self._lay_out_vertices(streets)
        self._landmark_nodes = choose_landmarks(streets, self._hierarchy)
        self._least_depths = least_depths(self._hierarchy)
        self._periods = _periods(profile, span_ms, min(_MAX_PERIODS, _PERIOD_BYTES // label_bytes))
        self._changes = np.zeros(len(profile.from_ms), CHANGE)
        self._changes["from_ms"], self._changes["time_ms"] = profile.from_ms, profile.time_ms

    def roads(self, updated_ms: Ints32) -> Roads:
        """`updated_ms` overrides the time of each street edge for which it is not 0."""
        edges, street_edge, profile = self.graph.edges, self.graph.street_edge, self._profile
        updated_ms = updated_ms[street_edge]
        arcs = np.zeros(len(edges.head), ARC)
        arcs["head"], arcs["length_cm"] = edges.head, edges.length_cm
        arcs["time_ms"] = np.where(updated_ms, updated_ms, edges.time_ms)
        arcs["first_change"] = profile.first[street_edge]
        arcs["end_change"] = profile.first[street_edge + (updated_ms == 0)]
        bounded = self._periods[self._periods["bounded"]]
        intervals = [(bounded["from_ms"][0], bounded["until_ms"][-1])]
        intervals += bounded[bounded["labels"] > 0][["from_ms", "until_ms"]].tolist()
        least_ms = np.array([profile.least(self._usual_ms, *interval) for interval in intervals])
        arc_ms = np.ascontiguousarray(np.where(updated_ms, updated_ms, least_ms[:, street_edge]))
        width = self._hierarchy.offset[-1] + LINE_BYTES // 4
        labels = np.empty((len(intervals), 4, width), np.int32)
        for time_ms, out in zip(arc_ms, labels, strict=True):
            customize(self._hierarchy, edges._replace(time_ms=time_ms), out)
        landmarks = np.empty((len(intervals), 2, len(self._vertices), 2 * LANDMARKS), np.int16)
        roads = Roads(self._vertices, arcs, self._least_depths, labels, arc_ms, landmarks, None)
        fill_landmark_times(roads, self._landmark_nodes)
        return roads._replace(traffic=self._traffic())

    def _traffic(self) -> Traffic | None:
        if not len(self._changes):
            return None
        marks = np.zeros(len(self._vertices) + 1, MARK)
        heap = new_heap(2 * len(self.graph.edges.head) + 2)
        return Traffic(self._changes, self._periods, marks, heap, np.full((_MEMO_SIZE, 4), -1))

    def _lay_out_vertices(self, streets: Streets) -> Records:
        graph, hierarchy = self.graph, self._hierarchy
        vertices = np.zeros(len(graph.node), VERTEX)
        vertices["label"] = hierarchy.offset[hierarchy.rank]
        vertices["visit"] = hierarchy.visit[hierarchy.rank]
        vertices["node"], vertices["arrival"] = graph.node, graph.arrival[graph.node]
        vertices["first_arc"], vertices["end_arc"] = graph.edges.first[:-1], graph.edges.first[1:]
        vertices["x_cm"], vertices["y_cm"] = (axis[graph.node] for axis in _shrunk_cm(streets))
        return vertices


def _shrunk_cm(streets: Streets) -> tuple[Floats, Floats]:
    """Coordinates between which a straight line is never longer than the way by street."""
    x, y, edges = (
        100 * (streets.x - streets.x.mean()),
        100 * (streets.y - streets.y.mean()),
        streets.edges,
    )
    tails = edges.tails()
    straight_cm = np.hypot(x[tails] - x[edges.head], y[tails] - y[edges.head])
    is_apart = straight_cm > 0
    scale = _ROUNDING * np.min(edges.length_cm[is_apart] / straight_cm[is_apart], initial=1)
    return x * scale, y * scale


def _periods(profile: Profile, span_ms: tuple[int, int], most: int) -> Records:
    """Each interval of constant traffic in the span gets labels, unless there are too many.

    Before and after the span, the nearest labels serve as estimates.
    """
    moments = [-NEVER, *np.unique(profile.from_ms).tolist(), 2 * NEVER]
    intervals = [(a, b) for a, b in pairwise(moments) if b > span_ms[0] and a <= span_ms[1]]
    periods = [(a, b, number, True, True) for number, (a, b) in enumerate(intervals, 1)]
    if not 1 < len(intervals) <= most:
        periods = [(intervals[0][0], intervals[-1][1], 0, len(intervals) == 1, True)]
    before = (-NEVER - 1, intervals[0][0], periods[0][2], False, False)
    after = (intervals[-1][1], 2 * NEVER, periods[-1][2], False, False)
    return np.array([before, *periods, after], PERIOD)
