"""A network folder: `nodes.csv` and `edges.csv`."""

from pathlib import Path

import numpy as np

from odt_stream.formats.table import CellError, Table
from odt_stream.model.errors import InputError
from odt_stream.model.units import to_ms
from odt_stream.network.projection import Projection
from odt_stream.network.streets import Edges, Streets

MAX_EDGE_S = 86_400
MAX_EDGE_M = 1_000_000


def read_network(path: Path) -> Streets:
    if not path.is_dir():
        problem = "is not a folder" if path.exists() else "does not exist"
        raise InputError(f"{path} {problem}. A network is a folder with nodes.csv and edges.csv.")
    nodes = Table(path / "nodes.csv")
    on_globe = "lat" in nodes.require(("id", "lat", "lon"), ("id", "x", "y"))
    index: dict[str, int] = {}
    points, zones = [], []
    for row in nodes:
        try:
            name = row.required("id")
            if name in index:
                raise CellError(f'the node id "{name}" is used twice')
            if on_globe:
                points.append((row.number("lon", -180, 180), row.number("lat", -90, 90)))
            else:
                points.append((row.number("x", -1e9, 1e9), row.number("y", -1e9, 1e9)))
        except CellError as error:
            raise nodes.error(row, error) from None
        index[name] = len(index)
        zones.append(row.text("zone"))
    if not index:
        raise InputError(f"{nodes.path} has no nodes.")
    x, y = np.array(points).T.copy()
    projection = None
    if on_globe:
        projection = Projection(float(np.median(y)), float(np.median(x)))
        x, y = projection.to_plane(y, x)
    edges = _read_edges(Table(path / "edges.csv"), index)
    return Streets(list(index), x, y, edges, projection, zones if any(zones) else None)


def _read_edges(table: Table, index: dict[str, int]) -> Edges:
    table.require(("from", "to", "length_m", "travel_time_s"))
    edges = []
    for row in table:
        try:
            ends = [row.required("from"), row.required("to")]
            if unknown := [name for name in ends if name not in index]:
                raise CellError(f'the node "{unknown[0]}" is not in nodes.csv')
            time_ms = to_ms(row.number("travel_time_s", 0, MAX_EDGE_S))
            length_cm = round(row.number("length_m", 0, MAX_EDGE_M) * 100)
        except CellError as error:
            raise table.error(row, error) from None
        edges.append((index[ends[0]], index[ends[1]], time_ms, length_cm))
    if not edges:
        raise InputError(f"{table.path} has no edges.")
    return Edges.build(len(index), *np.array(edges).T)
