"""A network as a folder of tables, in our own layout or in FleetPy's."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from odt_stream.formats import files, limits
from odt_stream.formats.crs import to_lat_lon
from odt_stream.formats.streets.modes import Mode, for_mode
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.model.errors import InputError
from odt_stream.model.units import to_ms
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.streets import Edges, Streets

_ON_GLOBE = ("id", "lon", "lat")
_FLEETPY_NODES = ("node_index", "pos_x", "pos_y")
_EDGES = ("from", "to", "length_m", "travel_time_s")
_FLEETPY_EDGES = ("from_node", "to_node", "distance", "travel_time")


def folder_files(folder: Path) -> dict[str, Path]:
    """The files that make up the network, by their part in it. FleetPy keeps them in `base`."""
    if (folder / "base" / "nodes.csv").exists() and not (folder / "nodes.csv").exists():
        folder = folder / "base"
    found = {"crs": folder / "crs.info"} if (folder / "crs.info").exists() else {}
    for part in ("nodes", "edges", "banned_turns"):
        endings = ("csv", "csv.gz", "parquet", "jsonl", "xlsx")
        paths = (folder / f"{part}.{ending}" for ending in endings)
        if path := next((path for path in paths if path.exists()), None):
            found[part] = path
        elif part != "banned_turns":
            raise InputError(f"{folder} is not a network: it has no {part}.csv.")
    return found


def read_folder(folder: Path, mode: Mode) -> Streets:
    paths = folder_files(folder)
    nodes = Table(paths["nodes"])
    columns = nodes.require(_ON_GLOBE, ("id", "x", "y"), _FLEETPY_NODES)
    id_column, east, north = columns
    max_east, max_north = (180, 90) if columns == _ON_GLOBE else (1e9, 1e9)
    index: dict[str, int] = {}
    points, zones, stop_only = [], [], []
    for row in nodes:
        try:
            name = row.required(id_column)
            if name in index:
                raise CellError(f'the node id "{name}" is used twice')
            points.append(
                (row.number(east, -max_east, max_east), row.number(north, -max_north, max_north))
            )
            if row.flag("is_stop_only") and mode == "car":
                stop_only.append(len(index))
        except CellError as error:
            raise nodes.error(row, error) from None
        index[name] = len(index)
        zones.append(row.text("zone"))
        limits.check_nodes(nodes.path, len(index))
    if not index:
        raise InputError(f"{nodes.path} has no nodes.")
    x, y = np.array(points).T.copy()
    projection = None
    if columns != _ON_GLOBE and "crs" in paths:
        y, x = to_lat_lon(files.read_text(paths["crs"]), x, y, paths["crs"])
    if columns == _ON_GLOBE or "crs" in paths:
        projection = Projection.around(y, x)
        x, y = projection.to_plane(y, x)
    edges = _read_edges(Table(paths["edges"]), index)
    bans = []
    if "banned_turns" in paths and mode != "foot":
        bans = _read_bans(Table(paths["banned_turns"]), index, edges)
    edges, named_zones = for_mode(edges, mode), zones if any(zones) else None
    return Streets(list(index), x, y, edges, projection, named_zones, tuple(bans), tuple(stop_only))


def _read_edges(table: Table, index: dict[str, int]) -> Edges:
    start, end, length, time = table.require(_EDGES, _FLEETPY_EDGES)

    def edge(row: Row) -> tuple[int, ...]:
        tail, head = _node(row, start, index), _node(row, end, index)
        time_ms = to_ms(row.number(time, 0, limits.MAX_EDGE_S))
        return tail, head, time_ms, round(row.number(length, 0, limits.MAX_EDGE_M) * 100)

    if not (edges := table.read(edge)):
        raise InputError(f"{table.path} has no edges.")
    return Edges.build(len(index), *np.array(edges).T)


def _read_bans(table: Table, index: dict[str, int], edges: Edges) -> list[tuple[int, ...]]:
    columns = table.require(("from", "via", "to"))

    def ban(row: Row) -> tuple[int, ...]:
        nodes = tuple(_node(row, column, index) for column in columns)
        for (tail, a), (head, b) in pairwise(zip(nodes, columns, strict=True)):
            if head not in edges.head[edges.first[tail] : edges.first[tail + 1]]:
                raise CellError(f'no edge leads from "{row.text(a)}" to "{row.text(b)}"')
        return nodes

    return sorted(set(table.read(ban)))


def _node(row: Row, column: str, index: dict[str, int]) -> int:
    name = row.required(column)
    if name not in index:
        raise CellError(f'the node "{name}" is not in nodes.csv')
    return index[name]
