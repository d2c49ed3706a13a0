"""Distances on foot between places: along the streets, or straight where there are none."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Floats, Ints, Ints32, threaded_kernel
from odt_stream.network.geometry.great_circle import apart_m, in_space, on_globe
from odt_stream.network.heap import pop, push
from odt_stream.network.roads.streets import Edges, Streets

MAX_SNAP_M = 500
OFF_STREETS = -1
_ACROSS_THE_ROAD_M = 50
_FAR_CM = 2**31 - 1


class Spots(NamedTuple):
    """Places, each tied to its nearest node."""

    points: Floats
    node: Ints
    """OFF_STREETS for one that is too far from any."""
    offset_m: Floats

    def pick(self, which: ArrayLike) -> "Spots":
        return Spots(*(column[np.asarray(which)] for column in self))

    def plus(self, others: "Spots") -> "Spots":
        return Spots._make(map(np.concatenate, zip(self, others, strict=True)))


def locate(streets: Streets | None, lat: ArrayLike, lon: ArrayLike) -> Spots:
    points = in_space(lat, lon)
    node, offset_m = np.full(len(points), OFF_STREETS), np.zeros(len(points))
    if streets and streets.projection:
        x, y = streets.projection.to_plane(np.asarray(lat, float), np.asarray(lon, float))
        for k in range(len(points)):
            nearest, offset_m[k] = streets.snap(x[k], y[k])
            node[k] = nearest if offset_m[k] <= MAX_SNAP_M else OFF_STREETS
    return Spots(points, node, offset_m)


def walk_m(streets: Streets | None, source: Spots, targets: Spots, limit_m: float) -> Floats:
    """From one spot to each of many, with infinity beyond the limit. Streets are two-way on foot.

    A walk is straight if either end is off the streets, if both are at one node, or if it only
    crosses the road.
    """
    length_m = apart_m(source.points[0], targets.points)
    start = int(source.node[0])
    on_streets = (targets.node != OFF_STREETS) & (targets.node != start)
    on_streets &= (length_m > _ACROSS_THE_ROAD_M) & (length_m <= limit_m)
    if streets and start != OFF_STREETS and on_streets.any():
        length_cm = _lengths_cm(streets.edges, start, limit_m - source.offset_m[0])
        between_m = length_cm[targets.node[on_streets]] / 100
        length_m[on_streets] = source.offset_m[0] + between_m + targets.offset_m[on_streets]
    return np.where(length_m <= limit_m, length_m, np.inf)


def walk_path(streets: Streets | None, ends: Spots, length_m: float) -> list[tuple[float, float]]:
    """The latitudes and longitudes between two spots that are a known walk apart."""
    start, node = ends.node.tolist()
    if not streets or OFF_STREETS in (start, node) or length_m <= _ACROSS_THE_ROAD_M:
        return []
    edges = streets.edges
    left_cm, nodes = _lengths_cm(edges, node, length_m + 1), [start]
    if start == node or left_cm[start] == _FAR_CM:
        return []
    while nodes[-1] != node:
        out = slice(edges.first[nodes[-1]], edges.first[nodes[-1] + 1])
        onward_cm = left_cm[edges.head[out]] + np.maximum(edges.length_cm[out], 1).astype(np.int64)
        onward_cm[left_cm[edges.head[out]] >= left_cm[nodes[-1]]] = 2 * _FAR_CM
        nodes.append(int(edges.head[out][onward_cm.argmin()]))
        if len(nodes) > len(left_cm):
            return []
    return on_globe(streets, nodes)


def _lengths_cm(edges: Edges, start: int, limit_m: float) -> Ints32:
    length_cm = np.full(len(edges.first) - 1, _FAR_CM, np.int32)
    heap = np.empty((len(edges.head) + 2, 2), np.int64)
    _dijkstra(edges, start, round(limit_m * 100), length_cm, heap)
    return length_cm


@threaded_kernel
def _dijkstra(edges: Edges, start: int, limit_cm: int, length_cm: Ints32, heap: Ints) -> None:
    length_cm[start] = 0
    size = push(heap, 0, 0, start)
    while size:
        walked_cm, node = heap[0, 0], heap[0, 1]
        size = pop(heap, size)
        if walked_cm > length_cm[node]:
            continue
        for edge in range(edges.first[node], edges.first[node + 1]):
            head, further_cm = edges.head[edge], walked_cm + max(edges.length_cm[edge], 1)
            if further_cm < length_cm[head] and further_cm <= limit_cm:
                length_cm[head] = further_cm
                size = push(heap, size, further_cm, head)
