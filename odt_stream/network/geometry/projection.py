"""Latitude and longitude as metres on a local plane."""

import math
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np

from odt_stream.model.kernel import Floats

_METRES_PER_DEGREE = 111_195.0
_Coordinate = TypeVar("_Coordinate", float, Floats)


@dataclass(frozen=True, slots=True)
class Projection:
    """Equirectangular about a centre.

    At latitude 50°, distances are within 0.5% up to 25 km north or south of the centre. That is
    enough for radio range and snapping, and driven distances come from the edges instead.
    """

    lat: float
    lon: float

    @classmethod
    def around(cls, lat: Floats, lon: Floats) -> Self:
        return cls(float(np.median(lat)), float(np.median(lon)))

    def to_plane(self, lat: _Coordinate, lon: _Coordinate) -> tuple[_Coordinate, _Coordinate]:
        east = (lon - self.lon + 180.0) % 360.0 - 180.0
        return east * self._metres_per_lon, (lat - self.lat) * _METRES_PER_DEGREE

    def to_globe(self, x: _Coordinate, y: _Coordinate) -> tuple[_Coordinate, _Coordinate]:
        """The latitude and longitude."""
        lon = (x / self._metres_per_lon + self.lon + 180.0) % 360.0 - 180.0
        return y / _METRES_PER_DEGREE + self.lat, lon

    @property
    def _metres_per_lon(self) -> float:
        return _METRES_PER_DEGREE * math.cos(math.radians(self.lat))
