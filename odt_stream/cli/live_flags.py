"""The flags of a run on a broker."""

import os
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Annotated

import typer

from odt_stream.cli.broker_flags import Login, broker_option

if TYPE_CHECKING:
    from odt_stream.web.config import Endpoint

_map_option = partial(typer.Option, rich_help_panel="Map and HTTP API")

Speed = Annotated[float, typer.Option(metavar="X", help="How many times faster than real time.")]


@dataclass(frozen=True)
class ServerFlags:
    host: Annotated[
        str, _map_option(metavar="ADDRESS", help="Any but loopback needs ODT_TOKEN to be set.")
    ] = "127.0.0.1"
    port: Annotated[
        int | None, _map_option(metavar="N", min=0, max=65535, help="The port (8642, if free).")
    ] = None

    def endpoint(self) -> "Endpoint":
        """The token is not a flag, since other users of the machine can read those."""
        from odt_stream.web.config import Endpoint

        return Endpoint(self.host, self.port, os.environ.get("ODT_TOKEN") or None)


@dataclass(frozen=True)
class LiveFlags(Login, ServerFlags):
    headless: Annotated[bool, _map_option("--headless", help="Serve neither.")] = False
    broker: Annotated[
        str | None,
        broker_option(metavar="URL", help="mqtt://host:port or mqtts://host:port (embedded)."),
    ] = None
    run_id: Annotated[
        str | None, broker_option(metavar="NAME", help="The run's name in topics (random).")
    ] = None
    stay_open: Annotated[
        bool,
        typer.Option("--stay-open", help="Go on taking bookings after the demand, until Ctrl-C."),
    ] = False
