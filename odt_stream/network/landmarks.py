"""Lower bounds on driving times, from the times to and from a few nodes at the edge of the map.

By the triangle inequality, a drive takes at least as long as it gets nearer to a landmark, or
farther from one. That rules out most of a fleet for a pickup at one cache line a vehicle.
"""

import numpy as np

from odt_stream.model.kernel import Ints, inline, kernel
from odt_stream.network.hierarchy import Hierarchy
from odt_stream.network.labels import between_ms
from odt_stream.network.layout import Roads
from odt_stream.network.streets import Streets

LANDMARKS = 8
_START, _END = range(2)


def choose_landmarks(streets: Streets, hierarchy: Hierarchy) -> Ints:
    """The farthest node in each direction, among those deep enough in the tree to be no island."""
    depth = hierarchy.depth[hierarchy.rank[: len(streets.ids)]]
    nodes = np.flatnonzero(depth >= np.median(depth) / 2)
    angles = np.linspace(0, 2 * np.pi, LANDMARKS, endpoint=False)
    reach = np.outer(np.cos(angles), streets.x[nodes]) + np.outer(np.sin(angles), streets.y[nodes])
    return np.asarray(nodes[reach.argmax(axis=1)])


@kernel
def take_bearings(roads: Roads, landmarks: Ints) -> None:
    """A row holds the time from each landmark, and then the time to each with its sign turned.

    As a drive's end, a node has the least of its vertices' rows, since any of them will do.
    """
    for labels in range(len(roads.bearings)):
        rows = roads.bearings[labels]
        for number, landmark in enumerate(landmarks):
            for vertex in range(len(roads.vertices)):
                row = rows[_START, vertex]
                row[number] = row[LANDMARKS + number] = 0
                if vertex != landmark:
                    row[number] = between_ms(roads, labels, landmark, vertex)
                    row[LANDMARKS + number] = -between_ms(roads, labels, vertex, landmark)
        for vertex in range(len(roads.vertices)):
            node = roads.vertices[vertex].node
            for k in range(2 * LANDMARKS):
                own = rows[_START, vertex, k]
                rows[_END, node, k] = own if node == vertex else min(own, rows[_END, node, k])


@inline
def landmark_ms(roads: Roads, labels: int, start: int, end: int) -> int:
    before, after = roads.bearings[labels, _START, start], roads.bearings[labels, _END, end]
    most = np.int32(0)
    for k in range(2 * LANDMARKS):
        most = max(most, np.int32(after[k] - before[k]))
    return int(most)
