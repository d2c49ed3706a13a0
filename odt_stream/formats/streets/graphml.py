"""Street graphs as OSMnx saves them."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np

from odt_stream.formats import files, limits
from odt_stream.formats.crs import to_lat_lon
from odt_stream.formats.streets.modes import Mode
from odt_stream.formats.streets.osm import tags as meaning
from odt_stream.formats.tables.table import CellError, Row
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.streets import Edges, EdgeShapes, Streets

_NUMBER = re.compile(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?")
_LISTED = re.compile(r"'([^']*)'")


def read_graphml(path: Path, mode: Mode) -> Streets:
    graph = _read_graph(path)
    index = {name: node for node, name in enumerate(graph)}
    points: list[tuple[float, float]] = []
    rows, inner = [], {}
    try:
        for name, values in graph.nodes(data=True):
            where = f"node {name}"
            points.append((_row(values).number("x"), _row(values).number("y")))
        for a, b, values in graph.edges(data=True):
            where = f"the edge from {a} to {b}"
            if cost := _cost(values, mode):
                bend = _shape_points(values)
                inner_points = range(len(points), len(points) + len(bend))
                points += bend
                rows.append((*cost, index[a], index[b], inner_points))
                if mode == "foot" or not graph.is_directed():
                    rows.append((*cost, index[b], index[a], inner_points[::-1]))
    except CellError as error:
        raise InputError(f"{path}, {where}: {error}.") from None
    if not rows:
        raise InputError(f"{path} has no streets that are open by {mode}.")
    given_x, given_y = np.array(points).T
    lat, lon = to_lat_lon(str(graph.graph.get("crs", "EPSG:4326")), given_x, given_y, path)
    projection = Projection.around(lat, lon)
    plane = np.column_stack(projection.to_plane(lat, lon))
    # Of parallel edges the fastest is kept, so its shape is written last.
    for *_, tail, head, inner_points in sorted(rows, key=lambda row: row[:2], reverse=True):
        inner[tail, head] = plane[list(inner_points)]
    time_ms, length_cm, tails, heads, _ = zip(*rows, strict=True)
    edges = Edges.build(len(index), tails, heads, time_ms, length_cm)
    x, y = plane[: len(index)].T.copy()
    return Streets(list(index), x, y, edges, projection, shapes=EdgeShapes.build(inner))


def _read_graph(path: Path) -> Any:
    with files.unpacked(path) as file:
        nodes = 0
        while chunk := file.read(1 << 22):
            nodes += chunk.count(b"<node ")
            limits.check_nodes(path, nodes)
        file.seek(0)
        try:
            return nx.read_graphml(file, force_multigraph=True)
        except (ParseError, nx.NetworkXError, ValueError, LookupError) as error:
            raise InputError(f"{path} is not valid GraphML ({error}).") from None


def _cost(values: Mapping[str, Any], mode: Mode) -> tuple[int, int] | None:
    """Milliseconds and centimetres, if the edge is open to the mode."""
    # An edge that was merged from several ways lists the values of them all.
    tags = {key: ";".join(_LISTED.findall(str(v))) or str(v) for key, v in values.items()}
    classes = [tags | {"highway": name} for name in tags.get("highway", "road").split(";")]
    usable = [variant for variant in classes if meaning.is_open(variant, mode)]
    if not usable:
        return None
    row = _row(values)
    length_m = row.number("length", 0, limits.MAX_EDGE_M)
    time_s = length_m / min(meaning.speed_m_s(variant, mode) for variant in usable)
    if mode == "car" and row.text("travel_time"):
        time_s = row.number("travel_time", 0, limits.MAX_EDGE_S)
    elif mode == "car" and row.text("speed_kph"):
        time_s = length_m * 3.6 / row.number("speed_kph", 0.1, math.inf)
    return round(min(time_s, limits.MAX_EDGE_S) * 1000), round(length_m * 100)


def _shape_points(values: Mapping[str, Any]) -> list[tuple[float, float]]:
    numbers = [float(text) for text in _NUMBER.findall(str(values.get("geometry", "")))]
    return list(zip(numbers[::2], numbers[1::2], strict=False))[1:-1]


def _row(values: Mapping[str, Any]) -> Row:
    cells = ["" if str(value) == "nan" else str(value) for value in values.values()]
    return Row(0, cells, {name: position for position, name in enumerate(values)})
