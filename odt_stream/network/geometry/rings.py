"""A zone's rings as a Shapely shape and back, and on the plane."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from odt_stream.model.flex import Ring
from odt_stream.model.kernel import Floats
from odt_stream.network.geometry.projection import Projection

if TYPE_CHECKING:
    from shapely import Polygon
    from shapely.geometry.base import BaseGeometry


def shape_of(rings: Iterable[Ring]) -> "BaseGeometry":
    """What lies within an odd number of rings, as valid polygons of longitude and latitude."""
    import shapely

    shape: BaseGeometry = shapely.Polygon()
    for ring in (ring for ring in rings if len(ring) > 2):
        part = shapely.make_valid(shapely.Polygon([(lon, lat) for lat, lon in ring]))
        shape = shape.symmetric_difference(shapely.MultiPolygon(polygons_in(part)))
    return shape


def rings_of(shape: "BaseGeometry") -> tuple[Ring, ...]:
    """The inverse of `shape_of`. Equal shapes give equal rings."""
    polygons = polygons_in(shape.normalize())
    borders = (ring for each in polygons for ring in (each.exterior, *each.interiors))
    return tuple(tuple((lat, lon) for lon, lat, *_ in ring.coords) for ring in borders)


def polygons_in(shape: "BaseGeometry") -> "list[Polygon]":
    """Without the lines and points that cutting or mending a shape can leave."""
    import shapely

    if isinstance(shape, shapely.Polygon):
        return [] if shape.is_empty else [shape]
    return [each for part in getattr(shape, "geoms", ()) for each in polygons_in(part)]


def on_plane(ring: Ring, projection: Projection | None) -> Floats:
    """A ring's x and y in metres."""
    lat, lon = np.array(ring, dtype=float).reshape(-1, 2).T
    return np.column_stack(projection.to_plane(lat, lon) if projection else (lon, lat))
