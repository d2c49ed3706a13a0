"""Places in a table or a booking as nodes of the streets, with errors that spoil only a row."""

import math

from odt_stream.formats.tables.table import CellError
from odt_stream.network.places import MAX_SNAP_M, parse_node, parse_position
from odt_stream.network.roads.snapping import nearest_street
from odt_stream.network.roads.streets import Streets

_NEARBY_M = 10_000


class OffMapError(CellError):
    """A well-formed place that is not on these streets."""


def find_node(streets: Streets, place: str, name: str) -> str:
    """The node id for a bare id, `node:ID` or `LAT,LON`. `name` says what the place is for."""
    if (node := parse_node(streets, place)) is not None:
        return streets.ids[node]
    if (position := parse_position(place)) is None:
        raise OffMapError(f'{name} "{place}" is not a node of the network')
    return snap(streets, *position, name)


def snap(streets: Streets, lat: float, lon: float, name: str) -> str:
    """The id of the node at which a vehicle stops for a position."""
    if streets.projection is None:
        raise OffMapError(f"{name} is a latitude and longitude, but the network has only x and y")
    if lat == lon == 0:
        raise OffMapError(f"{name} is at 0,0, which marks a missing position")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise OffMapError(f"{name} {lat},{lon} is not a latitude and longitude")
    x, y = streets.projection.to_plane(lat, lon)
    # A table's edges have no shapes and no nodes added along them, so only its nodes are sure.
    node, _ = streets.snap(x, y) if streets.no_stopping is None else nearest_street(streets, x, y)
    if math.hypot(streets.x[node] - x, streets.y[node] - y) > MAX_SNAP_M:
        node, node_m = streets.snap(x, y)
        if node_m > MAX_SNAP_M:
            raise OffMapError(f"{name} {lat},{lon} is {_too_far(streets, lat, lon, node_m)}")
    return streets.ids[node]


def _too_far(streets: Streets, lat: float, lon: float, node_m: float) -> str:
    assert streets.projection
    limit, street_m = f", and the limit is {MAX_SNAP_M} m", node_m
    # From afar the nearest node is as good a measure, and much quicker to find.
    if node_m < _NEARBY_M + streets.edges.length_cm.max(initial=0) / 100:
        street_m = nearest_street(streets, *streets.projection.to_plane(lat, lon)).distance_m
    if street_m <= MAX_SNAP_M:
        return f"{street_m:.0f} m from a street but {node_m / 1000:,.1f} km from any node{limit}"
    problem = f"{street_m / 1000:,.1f} km from any street"
    if street_m < _NEARBY_M and not streets.can_stop.all():
        problem += " where a vehicle can stop"
    if street_m < 2 * MAX_SNAP_M:
        return problem + limit
    if abs(lon) <= 90 and streets.snap(*streets.projection.to_plane(lon, lat))[1] <= MAX_SNAP_M:
        problem += " (latitude and longitude seem to be swapped)"
    return problem
