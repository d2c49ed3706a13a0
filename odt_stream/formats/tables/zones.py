"""Zones as the nodes within them, for demand that gives no exact places."""

import json
import struct
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import shapefile

from odt_stream.formats import files
from odt_stream.formats.crs import to_lat_lon
from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Floats
from odt_stream.network.geometry.polygons import within
from odt_stream.network.roads.streets import Streets

_ID_FIELDS = ("locationid", "location_id", "zone_id", "id", "zone")
_PARTS = ("shp", "dbf", "prj")
_DAMAGE = (
    *(ValueError, LookupError, TypeError, AttributeError, struct.error),
    *(zipfile.BadZipFile, zlib.error, shapefile.ShapefileException),
)

_Feature = tuple[Mapping[str, Any], list[Any]]
"""A zone's fields, and its rings of points."""


def read_zones(path: Path, streets: Streets) -> dict[str, list[str]]:
    """The nodes to stop at in each zone. Shapes with one id are one zone."""
    if streets.projection is None:
        raise InputError(f"{path} cannot be placed on a network that has only x and y.")
    core = streets.stop_nodes
    core_x, core_y = streets.x[core], streets.y[core]
    zones: dict[str, list[str]] = defaultdict(list)
    for fields, rings in read_shapes(path):
        placed = [np.column_stack(streets.projection.to_plane(*ring.T)) for ring in rings]
        inside = core[within(placed, core_x, core_y)]
        zones[_zone_id(fields, path)] += [streets.ids[node] for node in inside]
    return {name: list(dict.fromkeys(nodes)) for name, nodes in zones.items()}


def read_shapes(path: Path, as_given: bool = False) -> list[tuple[Mapping[str, Any], list[Floats]]]:
    """Each shape's fields, and its rings of latitudes and longitudes, or of y and x `as_given`."""
    try:
        crs, features = _read_features(path)
        rings = [[np.array(ring, float)[:, :2] for ring in shape] for _, shape in features]
        x, y = np.vstack([ring for shape in rings for ring in shape]).T
    except _DAMAGE:
        raise InputError(
            f"{path} holds no zone shapes. Pass a shapefile, zipped or not, or GeoJSON."
        ) from None
    corners = np.column_stack((y, x) if as_given else to_lat_lon(crs, x, y, path))
    placed = iter(np.split(corners, np.cumsum([len(ring) for shape in rings for ring in shape])))
    return [(fields, [next(placed) for _ in shape]) for fields, shape in features]


def _read_features(path: Path) -> tuple[str, list[_Feature]]:
    data = files.read_bytes(path)
    if data.startswith(b"PK"):
        with files.open_zip(data, path) as archive:
            members = sorted(name for name in archive.namelist() if "__MACOSX" not in name)
            stem = [name[:-3] for name in members if name.lower().endswith(".shp")][0]  # noqa: RUF015
            ours = [name for name in members if name[:-3] == stem and name[-3:].lower() in _PARTS]
            parts = {name[-3:].lower(): archive.read(name) for name in ours}
    elif path.suffix.lower() == ".shp":
        beside = {part: path.with_suffix(f".{part}") for part in _PARTS}
        parts = {part: files.read_bytes(file) for part, file in beside.items() if file.exists()}
    else:
        document = json.loads(files.decode(data, path))
        crs = document.get("crs", {}).get("properties", {}).get("name", "EPSG:4326")
        return crs, list(_geojson_features(document))
    reader = shapefile.Reader(
        shp=BytesIO(parts["shp"]), dbf=BytesIO(parts["dbf"]), encodingErrors="replace"
    )
    crs = files.decode(parts.get("prj", b"EPSG:4326"), path)
    return crs, list(_geojson_features(reader.__geo_interface__))


def _geojson_features(document: Any) -> Iterator[_Feature]:
    if "coordinates" in document:
        document = {"geometry": document}
    for feature in document.get("features", [document]):
        geometry = feature["geometry"] or {"type": "MultiPolygon", "coordinates": []}
        polygons = geometry["coordinates"]
        if geometry["type"] == "Polygon":
            polygons = [polygons]
        fields = {name.lower(): value for name, value in (feature.get("properties") or {}).items()}
        yield {"id": feature.get("id")} | fields, [ring for rings in polygons for ring in rings]


def _zone_id(fields: Mapping[str, Any], path: Path) -> str:
    for name in _ID_FIELDS:
        if fields.get(name) is not None:
            return str(fields[name]).strip().removesuffix(".0")
    raise InputError(f"{path}: each zone needs one of the fields {', '.join(_ID_FIELDS)}.")
