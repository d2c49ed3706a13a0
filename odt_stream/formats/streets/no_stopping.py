"""The edges along which no vehicle may stop: motorways, motorroads, their ramps, and tunnels."""

from collections.abc import Mapping
from enum import Flag, auto

import numpy as np

from odt_stream.model.kernel import Flags
from odt_stream.network.roads.streets import Edges

_OPEN_AIR = {"", "no", "nan", "false", "culvert"}


class RoadKind(Flag):
    STREET = 0
    MOTORWAY = auto()
    LINK = auto()
    TUNNEL = auto()


def road_kind(tags: Mapping[str, str]) -> RoadKind:
    """An edge that was merged from several ways has the kinds of them all."""
    highway, motorroad, tunnel = (
        set(tags.get(key, "").lower().split(";")) for key in ("highway", "motorroad", "tunnel")
    )
    kind = RoadKind.STREET
    if highway & {"motorway", "motorway_link"} or motorroad & {"yes", "true"}:
        kind |= RoadKind.MOTORWAY
    if any(name.endswith("_link") for name in highway):
        kind |= RoadKind.LINK
    if tunnel - _OPEN_AIR:
        kind |= RoadKind.TUNNEL
    return kind


def mark_no_stopping(edges: Edges, kinds: Mapping[tuple[int, int], RoadKind]) -> Flags:
    """A link of any class is a ramp if it leads to or from a motorway along links alone.

    An ordinary street ends a ramp, so a slip lane at its far end is none.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    ends, nodes = np.array([edges.tails(), edges.head]), len(edges.first) - 1
    values = np.array([kinds[tail, head].value for tail, head in ends.T.tolist()], np.int64)
    motorway, link, tunnel = (
        values & kind.value > 0 for kind in (RoadKind.MOTORWAY, RoadKind.LINK, RoadKind.TUNNEL)
    )
    # Each end at an ordinary street becomes a node of its own, which joins nothing.
    at_street = np.isin(ends, ends[:, ~motorway & ~link])
    ends = np.where(at_street, nodes + np.arange(ends.size).reshape(ends.shape), ends)
    graph = coo_array((np.ones(len(values)), tuple(ends)), shape=(nodes + ends.size,) * 2)
    part = connected_components(graph, directed=False)[1][ends[0]]
    marked: Flags = tunnel | np.isin(part, part[motorway])
    return marked
