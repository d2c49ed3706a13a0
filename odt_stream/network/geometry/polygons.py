"""Which points lie within a polygon."""

from collections.abc import Iterable

import numpy as np

from odt_stream.model.kernel import Flags, Floats


def within(rings: Iterable[Floats], x: Floats, y: Floats) -> Flags:
    """A point is inside if an odd number of rings hold it, so a ring within a ring is a hole.

    A point on a border counts as a little to the east and north, so it is in one of the two zones.
    """
    import shapely

    x, y, inside = x + 1e-8, np.nextafter(y, np.inf), np.zeros(len(x), dtype=bool)
    for polygon in (shapely.Polygon(ring) for ring in rings if len(ring) > 2):
        west, south, east, north = polygon.bounds
        near = np.flatnonzero((west <= x) & (x <= east) & (south <= y) & (y <= north))
        shapely.prepare(polygon)
        inside[near] ^= shapely.contains_xy(polygon, x[near], y[near])
    return inside
