"""Coordinates in a named reference system, as latitude and longitude."""

from pathlib import Path

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Floats


def to_lat_lon(crs: str, x: Floats, y: Floats, path: Path) -> tuple[Floats, Floats]:
    """`path` is the file that names the system."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    name = crs.strip().removeprefix("+init=")
    try:
        transformer = Transformer.from_crs(name, "EPSG:4326", always_xy=True)
    except ProjError:
        raise InputError(f'{path}: "{name[:80]}" is not a known coordinate system.') from None
    lon, lat = map(np.array, transformer.transform(x.tolist(), y.tolist()))
    if not ((abs(lat) <= 90) & (abs(lon) <= 180)).all():
        raise InputError(f'{path}: the coordinates do not fit the system "{name[:80]}".')
    return lat, lon
