"""Street graphs as OSMnx saves them."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np

from odt_stream.formats import files, limits
from odt_stream.formats.crs import to_lat_lon
from odt_stream.formats.streets.modes import Mode
from odt_stream.formats.streets.no_stopping import mark_no_stopping, road_kind
from odt_stream.formats.streets.osm import tags as meaning
from odt_stream.formats.streets.osm.speed_limits import limit_kmh
from odt_stream.formats.tables.table import CellError, Row
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.streets import Edges, EdgeShapes, Streets

_NUMBER = re.compile(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?")
_LISTED = re.compile(r"'([^']*)'")


def read_graphml(path: Path, mode: Mode, legacy: bool = False) -> Streets:
    graph = _read_graph(path)
    index = {name: node for node, name in enumerate(graph)}
    points: list[tuple[float, float]] = []
    rows, inner, kinds = [], {}, {}
    at_limit: list[bool | None] = []
    try:
        for name, values in graph.nodes(data=True):
            where = f"node {name}"
            points.append((_row(values).number("x"), _row(values).number("y")))
        for a, b, values in graph.edges(data=True):
            where = f"the edge from {a} to {b}"
            tags = _tags(values)
            if cost := _cost(values, tags, mode, legacy):
                kind = road_kind(tags)
                at_limit.append(_is_at_limit(values, tags, *cost))
                bend = _shape_points(values)
                inner_points = range(len(points), len(points) + len(bend))
                points += bend
                rows.append((*cost, index[a], index[b], inner_points, kind))
                if mode == "foot" or not graph.is_directed():
                    rows.append((*cost, index[b], index[a], inner_points[::-1], kind))
    except CellError as error:
        raise InputError(f"{path}, {where}: {error}.") from None
    if not rows:
        raise InputError(f"{path} has no streets that are open by {mode}.")
    given_x, given_y = np.array(points).T
    lat, lon = to_lat_lon(str(graph.graph.get("crs", "EPSG:4326")), given_x, given_y, path)
    projection = Projection.around(lat, lon)
    plane = np.column_stack(projection.to_plane(lat, lon))
    # Of parallel edges the fastest is kept, so its shape and kind are written last.
    for *_, tail, head, inner_points, kind in sorted(rows, key=lambda row: row[:2], reverse=True):
        inner[tail, head], kinds[tail, head] = plane[list(inner_points)], kind
    time_ms, length_cm, tails, heads, *_ = zip(*rows, strict=True)
    edges = Edges.build(len(index), tails, heads, time_ms, length_cm)
    x, y = plane[: len(index)].T.copy()
    streets = Streets(list(index), x, y, edges, projection, shapes=EdgeShapes.build(inner))
    if legacy or mode != "car":
        return streets
    is_free_flow = at_limit.count(True) > at_limit.count(False)
    return replace(streets, no_stopping=mark_no_stopping(edges, kinds), is_free_flow=is_free_flow)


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


def _tags(values: Mapping[str, Any]) -> dict[str, str]:
    """An edge that was merged from several ways lists the values of them all."""
    return {key: ";".join(_LISTED.findall(str(v))) or str(v) for key, v in values.items()}


def _cost(
    values: Mapping[str, Any], tags: dict[str, str], mode: Mode, legacy: bool
) -> tuple[int, int] | None:
    """Milliseconds and centimetres, if the edge is open to the mode."""
    classes = [tags | {"highway": name} for name in tags.get("highway", "road").split(";")]
    usable = [variant for variant in classes if meaning.is_open(variant, mode)]
    if not usable:
        return None
    row = _row(values)
    length_m = row.number("length", 0, limits.MAX_EDGE_M)
    time_s = length_m / min(
        meaning.speed_m_s(variant, mode, implicit=not legacy) for variant in usable
    )
    if mode == "car" and row.text("travel_time"):
        time_s = row.number("travel_time", 0, limits.MAX_EDGE_S)
    elif mode == "car" and row.text("speed_kph"):
        time_s = length_m * 3.6 / row.number("speed_kph", 0.1, math.inf)
    return round(min(time_s, limits.MAX_EDGE_S) * 1000), round(length_m * 100)


def _is_at_limit(
    values: Mapping[str, Any], tags: dict[str, str], time_ms: int, length_cm: int
) -> bool | None:
    """Whether the edge's time came from a speed limit. None if it has a time and no limit."""
    row = _row(values)
    if not (row.text("travel_time") or row.text("speed_kph")):
        return True
    if (kmh := limit_kmh(tags, "forward")) is None:
        return None
    return math.isclose(time_ms, length_cm * 36 / kmh, rel_tol=0.02, abs_tol=100)


def _shape_points(values: Mapping[str, Any]) -> list[tuple[float, float]]:
    numbers = [float(text) for text in _NUMBER.findall(str(values.get("geometry", "")))]
    return list(zip(numbers[::2], numbers[1::2], strict=False))[1:-1]


def _row(values: Mapping[str, Any]) -> Row:
    cells = ["" if str(value) == "nan" else str(value) for value in values.values()]
    return Row(0, cells, {name: position for position, name in enumerate(values)})
