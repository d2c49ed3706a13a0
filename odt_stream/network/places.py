"""Places as people write them: `stop:ID`, `node:ID`, a bare node id or `LAT,LON`."""

from collections.abc import Sequence
from typing import NamedTuple

from odt_stream.model.errors import InputError
from odt_stream.network.roads.streets import Streets
from odt_stream.network.transit.timetable import Timetable

MAX_SNAP_M = 500
"""How far a position may be from its nearest node."""

_SUGGESTIONS = 3


class Place(NamedTuple):
    id: str
    """`stop:ID`, `station:ID`, `node:ID` or `LAT,LON`."""
    name: str
    lat: float
    lon: float
    stop: int | None = None


def parse_place(
    text: str, role: str, networks: Sequence[Streets], timetable: Timetable | None = None
) -> Place:
    """A node is taken from the first network that has it. `role` says what the place is for."""
    text = text.strip()
    subject = f'The {role} "{text}"'
    if text.startswith("stop:"):
        return _parse_stop(timetable, text.removeprefix("stop:"), subject)
    for streets in networks:
        if streets.projection and (node := parse_node(streets, text)) is not None:
            return node_place(streets, node)
    if (position := parse_position(text)) is None:
        if text.startswith("node:") and not networks:
            raise InputError(f"{subject} needs a network of streets.")
        raise InputError(f"{subject} is not a node of the network, and is not stop:ID or LAT,LON.")
    lat, lon = position
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{subject} is not a latitude and longitude.")
    return Place(f"{lat},{lon}", role.capitalize(), lat, lon)


def parse_node(streets: Streets, text: str) -> int | None:
    node = streets.index.get(text)
    if node is None and text.startswith("node:"):
        return streets.index.get(text.removeprefix("node:"))
    # A column of whole numbers with a gap in it comes out of a data frame as 17.0.
    if node is None and text.endswith(".0") and text[:-2].isdigit():
        return streets.index.get(text[:-2])
    return node


def parse_position(text: str) -> tuple[float, float] | None:
    """Any two numbers with a comma between them."""
    try:
        lat, lon = map(float, text.split(","))
    except ValueError:
        return None
    return lat, lon


def node_place(streets: Streets, node: int) -> Place:
    """On a network with no latitudes and longitudes, these are its y and x."""
    x, y, name = float(streets.x[node]), float(streets.y[node]), streets.ids[node]
    position = streets.projection.to_globe(x, y) if streets.projection else (y, x)
    return Place(f"node:{name}", f"Node {name}", *position)


def stop_place(timetable: Timetable, number: int) -> Place:
    stop = timetable.stops[number]
    return Place(f"stop:{stop.id}", stop.name, stop.lat, stop.lon, number)


def _parse_stop(timetable: Timetable | None, name: str, subject: str) -> Place:
    if timetable is None:
        raise InputError(f"{subject} needs a timetable. Pass --gtfs.")
    if name in timetable.stop_index:
        return stop_place(timetable, timetable.stop_index[name])
    alike = [s for s in timetable.stops if s.published_id == name]
    alike = alike or [s for s in timetable.stops if name.casefold() in s.name.casefold()]
    hint = " or ".join(f"stop:{stop.id} ({stop.name})" for stop in alike[:_SUGGESTIONS])
    raise InputError(f"{subject} is not in the timetable." + (f" Try {hint}." if hint else ""))
