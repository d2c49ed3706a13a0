"""Straight lines between latitudes and longitudes, for areas too wide for one plane."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Floats
from odt_stream.network.roads.streets import Streets

_RADIUS_M = 6_371_000.0


def in_space(lat: ArrayLike, lon: ArrayLike) -> Floats:
    """Metres from the Earth's centre along three axes."""
    north, east = np.radians(lat), np.radians(lon)
    axes = [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    return np.asarray(_RADIUS_M * np.array(axes).T)


def apart_m(here: Floats, there: Floats) -> Floats:
    """The chord between points in space, which is within 0.1% of the arc up to 900 km."""
    gap = here - there
    return np.asarray(np.sqrt(np.einsum("...i,...i", gap, gap)))


def on_globe(streets: Streets, nodes: Sequence[int]) -> list[tuple[float, float]]:
    """The latitudes and longitudes along a path, bends included."""
    points = [(float(streets.x[nodes[0]]), float(streets.y[nodes[0]]))]
    points += [point for edge in pairwise(nodes) for point in streets.shape(*edge)[1:]]
    return [streets.projection.to_globe(*point) for point in points] if streets.projection else []
