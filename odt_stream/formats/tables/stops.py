"""The table of a service's stops, or a GTFS `stops.txt`."""

import logging
from pathlib import Path

from odt_stream.formats.tables.places import OffMapError, find_node, snap
from odt_stream.formats.tables.table import CellError, Row, Table
from odt_stream.model.errors import InputError
from odt_stream.model.stops import ServiceStop
from odt_stream.network.roads.streets import Streets

_GTFS = ("stop_id", "stop_lat", "stop_lon")
_GTFS_NAMES = {"id": "stop_id", "name": "stop_name", "lat": "stop_lat", "lon": "stop_lon"}

log = logging.getLogger(__name__)


def read_stops(path: Path, streets: Streets) -> list[ServiceStop]:
    """A bad row refuses the file. But a feed may cover more ground than the streets do."""
    table = Table(path)
    is_gtfs = table.require(("id", "lat", "lon"), ("id", "node"), _GTFS) == _GTFS
    if is_gtfs:
        table.rename({ours: theirs for ours, theirs in _GTFS_NAMES.items() if table.has(theirs)})
    off_map: list[str] = []

    def stop(row: Row) -> ServiceStop | None:
        if is_gtfs and row.count("location_type", 0):  # A station, or a part of one.
            return None
        try:
            return _stop(row, streets)
        except OffMapError as error:
            if not is_gtfs:
                raise
            off_map.append(f"row {row.line}: {error}")
            return None

    stops = list(filter(None, table.read(stop, unique="id")))
    if not stops:
        on_streets = f" on these streets ({off_map[0]})" if off_map else ""
        raise InputError(f"{path} has no stops{on_streets}.")
    if off_map:
        counts = f"{len(off_map):,} of {len(off_map) + len(stops):,}"
        log.warning("%s: %s stops are left out, the first in %s.", path, counts, off_map[0])
    return stops


def _stop(row: Row, streets: Streets) -> ServiceStop:
    stop_id, position = row.required("id"), None
    if row.has("lat") or row.has("lon"):
        position = row.number("lat"), row.number("lon")
    if row.text("node") and (row.has("node") or position is None):
        node = find_node(streets, row.text("node"), "node")
        if not streets.in_core[streets.index[node]]:
            raise CellError(f'vehicles cannot both reach and leave node "{node}"')
    elif position:
        node = snap(streets, *position, "the stop")
    else:
        raise CellError("the stop needs lat and lon, or a node")
    return ServiceStop(stop_id, row.text("name") or stop_id, node, position)
