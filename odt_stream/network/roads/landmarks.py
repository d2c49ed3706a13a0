"""Lower bounds on driving times, from the times to and from a few nodes at the edge of the map.

By the triangle inequality, a drive takes at least as long as it gets nearer to a landmark, or
farther from one. A node's times are coarse enough to fit one cache line, so a bound takes a few
vector instructions.
"""

import numpy as np

from odt_stream.model.kernel import Ints, inline, kernel
from odt_stream.network.roads.hierarchy import Hierarchy
from odt_stream.network.roads.labels import between_ms
from odt_stream.network.roads.layout import Roads
from odt_stream.network.roads.simd import LINE_BYTES, greatest_rise
from odt_stream.network.roads.streets import Streets

LANDMARKS = LINE_BYTES // 4
_TICK_MS = 512
_MAX_TICKS = 2**15 - 1
"""Over four hours. Capping longer times only weakens a bound."""
_START, _END = range(2)


def choose_landmarks(streets: Streets, hierarchy: Hierarchy) -> Ints:
    """Among the nodes that are deep enough in the tree not to be cut off from the rest."""
    depth = hierarchy.depth[hierarchy.rank[: len(streets.ids)]]
    return far_apart(streets, np.flatnonzero(depth >= np.median(depth) / 2), LANDMARKS)


def far_apart(streets: Streets, nodes: Ints, count: int) -> Ints:
    """Of some nodes, the outermost, and then each time the farthest from those before."""
    places = streets.x[nodes] + 1j * streets.y[nodes]
    apart_m, chosen = np.abs(places - places.mean()), []
    for _ in range(count):
        chosen.append(apart_m.argmax())
        from_last_m = np.abs(places - places[chosen[-1]])
        apart_m = np.minimum(apart_m, from_last_m) if len(chosen) > 1 else from_last_m
    return np.asarray(nodes[chosen])


@kernel
def fill_landmark_times(roads: Roads, nodes: Ints) -> None:
    """A row holds the ticks from each landmark, and then those to each with their sign turned.

    As a drive's end, a node has the least of its vertices' rows, since any of them will do.
    """
    for labels in range(len(roads.landmarks)):
        rows = roads.landmarks[labels]
        for vertex in range(len(roads.vertices)):
            row, node = rows[_START, vertex], roads.vertices[vertex].node
            for k in range(LANDMARKS):
                row[k] = _ticks(roads, labels, nodes[k], vertex)
                row[LANDMARKS + k] = -_ticks(roads, labels, vertex, nodes[k])
            for k in range(2 * LANDMARKS):
                rows[_END, node, k] = row[k] if node == vertex else min(row[k], rows[_END, node, k])


@inline
def _ticks(roads: Roads, labels: int, start: int, end: int) -> int:
    return 0 if start == end else min(between_ms(roads, labels, start, end) // _TICK_MS, _MAX_TICKS)


@inline
def landmark_ms(roads: Roads, labels: int, start: int, end: int) -> int:
    """One tick is taken off for the rounding."""
    before, after = roads.landmarks[labels, _START, start], roads.landmarks[labels, _END, end]
    return int(max(greatest_rise(before, after) - 1, 0) * _TICK_MS)
