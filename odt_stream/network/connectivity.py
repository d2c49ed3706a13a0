"""Who can reach whom by radio, directly or by relay."""

import numpy as np

from odt_stream.model.kernel import Floats, Ints, allocating_kernel, inline


def connected_parts(x: Floats, y: Floats, range_m: Floats) -> Ints:
    """Label each point with the lowest index in its part.

    Two points are linked when each is within the other's range. A sweep along the longer axis
    compares only points that are that close on it.
    """
    if len(x) and np.ptp(y) > np.ptp(x):
        x, y = y, x
    return _sweep(x, y, range_m, np.argsort(x, kind="stable"))


@allocating_kernel
def _sweep(x: Floats, y: Floats, range_m: Floats, order: Ints) -> Ints:
    parent = np.arange(len(x))
    for position, a in enumerate(order):
        for b in order[position + 1 :]:
            if x[b] - x[a] > range_m[a]:
                break
            if (x[b] - x[a]) ** 2 + (y[b] - y[a]) ** 2 <= min(range_m[a], range_m[b]) ** 2:
                root_a, root_b = _root(parent, a), _root(parent, b)
                parent[max(root_a, root_b)] = min(root_a, root_b)
    for point in range(len(x)):
        parent[point] = _root(parent, point)
    return parent


@inline
def _root(parent: Ints, point: int) -> int:
    while parent[point] != point:
        parent[point] = parent[parent[point]]
        point = parent[point]
    return point
