"""`odt route`."""

import math
from pathlib import Path
from typing import Annotated

import typer

from odt_stream.model.errors import InputError
from odt_stream.terminal.commands import Json, command
from odt_stream.terminal.output import show_json, show_table

_PLACE = "node:ID or LAT,LON."
_NODES_SHOWN = 12


@command()
def route(
    network: Annotated[Path, typer.Option(metavar="PATH", help="The streets.")],
    origin: Annotated[str, typer.Option("--from", metavar="PLACE", help=_PLACE)],
    destination: Annotated[str, typer.Option("--to", metavar="PLACE", help=_PLACE)],
    at: Annotated[str, typer.Option(metavar="TIME", help="When to set off.")] = "0",
    traffic: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Edge times by time of day.")
    ] = None,
    updates: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Delays and closures, up to --at.")
    ] = None,
    travel_time_factor: Annotated[
        float,
        typer.Option(metavar="FACTOR", min=0.1, max=10, help="Multiplies the network's own times."),
    ] = 1,
    json: Json = False,
) -> None:
    """Find the fastest drive between two places."""
    from odt_stream.formats.streets.reader import read_network
    from odt_stream.formats.tables.places import find_node
    from odt_stream.formats.tables.table import CellError
    from odt_stream.formats.tables.times import Calendar
    from odt_stream.formats.tables.traffic import read_traffic, read_updates
    from odt_stream.model.traffic import in_force
    from odt_stream.model.units import clock_text
    from odt_stream.network.roads.router import Router

    if math.isnan(travel_time_factor):
        raise InputError("--travel-time-factor must be a number.")
    streets = read_network(network).scaled(travel_time_factor)
    calendar = Calendar.starting_with([at])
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
    duration_s = (max(path.times_ms, default=at_ms) - at_ms) / 1000
    distance_m, half = sum(path.lengths_cm) / 100, _NODES_SHOWN // 2
    if json:
        show_json({"duration_s": duration_s, "distance_m": distance_m, "path": nodes})
        return
    if len(nodes) > _NODES_SHOWN:
        nodes = [*nodes[:half], f"({len(nodes) - _NODES_SHOWN} more)", *nodes[-half:]]
    duration, distance = clock_text(round(duration_s) * 1000), f"{distance_m / 1000:,.2f} km"
    show_table([("Duration", duration), ("Distance", distance), ("Path", " ".join(nodes))])
