"""The `odt` command. A command imports what it needs only when it runs, so that help is instant."""

import sys
from typing import Annotated

import typer

from odt_stream.cli import audit, node, report, route, runs, sweep
from odt_stream.model.errors import InputError
from odt_stream.services.carpool.commands import carpool
from odt_stream.services.feeder.commands import feeder
from odt_stream.services.itineraries.commands import itinerary
from odt_stream.services.planner.commands import plan
from odt_stream.terminal.flags import Command
from odt_stream.terminal.output import show_error, start_logging

BAD_INPUT = 2

app = typer.Typer(
    help="On-demand transport with no dispatcher.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    runs.demo,
    runs.replay,
    runs.live,
    route.route,
    audit.audit,
    report.report,
    sweep.sweep,
    plan,
    itinerary,
    feeder,
    carpool,
):
    app.command(cls=Command)(command)
app.add_typer(node.app, name="node")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("odt-stream", version("odt-stream"))
        raise typer.Exit


@app.callback()
def _own_flags(
    version: Annotated[
        bool,
        typer.Option("--version", metavar="", callback=_show_version, help="Show the version."),
    ] = False,
) -> None:
    """Its callback has done all that there is to do."""


def main() -> None:
    start_logging()
    try:
        app(prog_name="odt")
    except InputError as error:
        show_error(str(error))
        sys.exit(BAD_INPUT)
