"""One route query, from files and places as users write them."""

from pathlib import Path
from typing import NamedTuple

from odt_stream.formats.places import find_node
from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.table import CellError
from odt_stream.formats.tables.times import Calendar
from odt_stream.formats.tables.traffic import read_traffic, read_updates
from odt_stream.model.errors import InputError
from odt_stream.model.traffic import in_force
from odt_stream.network.roads.router import Router


class Route(NamedTuple):
    duration_s: float
    distance_m: float
    path: list[str]


def find_route(
    network: Path,
    origin: str,
    destination: str,
    at: str = "0",
    traffic: Path | None = None,
    updates: Path | None = None,
) -> Route:
    streets, calendar = read_network(network), Calendar.starting_with([at])
    try:
        at_ms = calendar.parse(at, "--at")
        first, last = find_node(streets, origin, "--from"), find_node(streets, destination, "--to")
    except CellError as error:
        raise InputError(f"{error}.") from None
    profile = read_traffic(traffic, streets, calendar) if traffic else None
    router = Router(streets, profile, (at_ms, at_ms))
    if updates:
        timed = sorted(read_updates(updates, streets, calendar), key=lambda row: row[0])
        router = router.under(in_force(update for time_ms, update in timed if time_ms <= at_ms))
    path = router.path(streets.index[first], streets.index[last], at_ms)
    if path is None:
        raise InputError(f'No street leads from node "{first}" to node "{last}".')
    nodes = [first, *(router.node_ids[vertex] for vertex in path.vertices)]
    duration_ms = max(path.times_ms, default=at_ms) - at_ms
    return Route(duration_ms / 1000, sum(path.lengths_cm) / 100, nodes)
