"""Places in a table or a booking as nodes of the streets, with errors that spoil only a row."""

from odt_stream.formats.tables.table import CellError
from odt_stream.network.places import MAX_SNAP_M, parse_node, parse_position
from odt_stream.network.roads.streets import Streets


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
    if streets.projection is None:
        raise OffMapError(f"{name} is a latitude and longitude, but the network has only x and y")
    if lat == lon == 0:
        raise OffMapError(f"{name} is at 0,0, which marks a missing position")
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise OffMapError(f"{name} {lat},{lon} is not a latitude and longitude")
    node, distance_m = streets.snap(*streets.projection.to_plane(lat, lon))
    if distance_m > MAX_SNAP_M:
        problem = f"{name} {lat},{lon} is {distance_m / 1000:,.1f} km from any street"
        if distance_m < 2 * MAX_SNAP_M:
            problem += f", and the limit is {MAX_SNAP_M} m"
        elif (
            abs(lon) <= 90 and streets.snap(*streets.projection.to_plane(lon, lat))[1] <= MAX_SNAP_M
        ):
            problem += " (latitude and longitude seem to be swapped)"
        raise OffMapError(problem)
    return streets.ids[node]
