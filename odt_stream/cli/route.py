"""`odt route`."""

from pathlib import Path
from typing import Annotated

import typer

from odt_stream.terminal.commands import command
from odt_stream.terminal.flags import Json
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
    json: Json = False,
) -> None:
    """Find the fastest drive between two places."""
    from odt_stream.model.units import clock_text
    from odt_stream.scenario.route_query import find_route

    found = find_route(network, origin, destination, at, traffic, updates)
    if json:
        show_json(found._asdict())
        return
    nodes, half = found.path, _NODES_SHOWN // 2
    if len(nodes) > _NODES_SHOWN:
        nodes = [*nodes[:half], f"({len(nodes) - _NODES_SHOWN} more)", *nodes[-half:]]
    show_table(
        [
            ("Duration", clock_text(round(found.duration_s) * 1000)),
            ("Distance", f"{found.distance_m / 1000:,.2f} km"),
            ("Path", " ".join(nodes)),
        ]
    )
