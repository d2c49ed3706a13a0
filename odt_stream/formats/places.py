"""Places as users write them, as nodes of the streets."""

from odt_stream.formats.tables.table import CellError
from odt_stream.network.roads.streets import Streets

MAX_SNAP_M = 500


class OffMapError(CellError):
    """A well-formed place that is not on these streets."""


def find_node(streets: Streets, place: str, name: str) -> str:
    """The node id for a bare id, `node:ID` or `LAT,LON`. `name` says what the place is for."""
    if place in streets.index:
        return streets.ids[streets.index[place]]
    if place.startswith("node:") and place[5:] in streets.index:
        return streets.ids[streets.index[place[5:]]]
    # A column of whole numbers with a gap in it comes out of a data frame as 17.0.
    if place.endswith(".0") and place[:-2].isdigit() and place[:-2] in streets.index:
        return place[:-2]
    try:
        lat, lon = map(float, place.split(","))
    except ValueError:
        raise OffMapError(f'{name} "{place}" is not a node of the network') from None
    return snap(streets, lat, lon, name)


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
