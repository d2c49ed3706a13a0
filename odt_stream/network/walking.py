"""Distances on foot between places: along the streets, or straight where there are none."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Floats, Ints, Ints32
from odt_stream.network.dijkstra import dijkstra
from odt_stream.network.geometry.great_circle import apart_m, in_space
from odt_stream.network.places import MAX_SNAP_M, Place
from odt_stream.network.roads.streets import Streets

OFF_STREETS = -1
_ACROSS_THE_ROAD_M = 50


class SnappedPoints(NamedTuple):
    """Places, each tied to its nearest node."""

    points: Floats
    node: Ints
    """OFF_STREETS for one that is too far from any."""
    offset_m: Floats

    def pick(self, which: ArrayLike) -> "SnappedPoints":
        return SnappedPoints(*(column[np.asarray(which)] for column in self))

    def plus(self, others: "SnappedPoints") -> "SnappedPoints":
        return SnappedPoints._make(map(np.concatenate, zip(self, others, strict=True)))


def locate(streets: Streets | None, lat: ArrayLike, lon: ArrayLike) -> SnappedPoints:
    points = in_space(lat, lon)
    node, offset_m = np.full(len(points), OFF_STREETS), np.zeros(len(points))
    if streets and streets.projection:
        x, y = streets.projection.to_plane(np.asarray(lat, float), np.asarray(lon, float))
        for k in range(len(points)):
            nearest, offset_m[k] = streets.snap(x[k], y[k])
            node[k] = nearest if offset_m[k] <= MAX_SNAP_M else OFF_STREETS
    return SnappedPoints(points, node, offset_m)


def locate_places(streets: Streets | None, places: Sequence[Place]) -> SnappedPoints:
    return locate(streets, [place.lat for place in places], [place.lon for place in places])


def walk_m(
    streets: Streets | None, source: SnappedPoints, targets: SnappedPoints, limit_m: float
) -> Floats:
    """From one point to each of many, with infinity beyond the limit. Streets are two-way on foot.

    A walk is straight if either end is off the streets, if both are at one node, or if it only
    crosses the road.
    """
    length_m = apart_m(source.points[0], targets.points)
    start = int(source.node[0])
    on_streets = (targets.node != OFF_STREETS) & (targets.node != start)
    on_streets &= (length_m > _ACROSS_THE_ROAD_M) & (length_m <= limit_m)
    if streets and start != OFF_STREETS and on_streets.any():
        nodes = targets.node[on_streets]
        between_m = _lengths_cm(streets, start, nodes, limit_m - source.offset_m[0])[nodes] / 100
        length_m[on_streets] = source.offset_m[0] + between_m + targets.offset_m[on_streets]
    return np.where(length_m <= limit_m, length_m, np.inf)


def walk_path(
    streets: Streets | None, ends: SnappedPoints, length_m: float
) -> list[tuple[float, float]]:
    """The latitudes and longitudes between two points that are a known walk apart."""
    start, node = ends.node.tolist()
    if not streets or OFF_STREETS in (start, node) or length_m <= _ACROSS_THE_ROAD_M:
        return []
    edges, left_cm, nodes = streets.edges, _lengths_cm(streets, node, start, length_m + 1), [start]
    if start == node or left_cm[start] > round((length_m + 1) * 100):
        return []
    while nodes[-1] != node:
        out = slice(edges.first[nodes[-1]], edges.first[nodes[-1] + 1])
        onward_cm = left_cm[edges.head[out]] + streets.walk_cm[out].astype(float)
        onward_cm[left_cm[edges.head[out]] >= left_cm[nodes[-1]]] = np.inf
        nodes.append(int(edges.head[out][onward_cm.argmin()]))
        if len(nodes) > len(left_cm):
            return []
    return streets.on_globe(nodes)


def _lengths_cm(streets: Streets, start: int, targets: ArrayLike, limit_m: float) -> Ints32:
    """A node that is beyond the limit gets a centimetre more than that."""
    graph = streets.edges.first, streets.edges.head, streets.walk_cm
    return dijkstra(graph, start, targets, min(round(limit_m * 100) + 1, 2**31 - 1))
