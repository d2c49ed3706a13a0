"""Which points lie within a polygon."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from odt_stream.model.kernel import Flags, Floats


def within(rings: Iterable[Floats], x: Floats, y: Floats) -> Flags:
    """A point is inside if a ray to its east crosses the rings an odd number of times.

    So a ring within a ring is a hole.
    """
    inside = np.zeros(len(x), dtype=bool)
    for ring in rings:
        (west, south), (east, north) = ring.min(axis=0), ring.max(axis=0)
        near = np.flatnonzero((west <= x) & (x <= east) & (south <= y) & (y <= north))
        if len(near):
            inside[near] ^= _crosses(ring, x[near], y[near])
    return inside


def _crosses(ring: Floats, x: Floats, y: Floats) -> Flags:
    is_odd = np.zeros(len(x), dtype=bool)
    for (x0, y0), (x1, y1) in pairwise([*ring.tolist(), ring[0].tolist()]):
        if y0 != y1:
            is_odd ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return is_odd
