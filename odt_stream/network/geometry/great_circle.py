"""Straight lines between latitudes and longitudes, for areas too wide for one plane."""

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Floats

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
