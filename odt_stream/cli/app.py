"""The `odt` command. A command imports what it needs only when it runs, so that help is instant."""

import sys

import typer

from odt_stream.cli import (
    auditing,
    carpooling,
    feeding,
    itineraries,
    nodes,
    planning,
    reporting,
    routing,
    running,
    sweeping,
)
from odt_stream.cli.output import show_error, start_logging
from odt_stream.model.errors import InputError

BAD_INPUT = 2

app = typer.Typer(
    help="On-demand transport with no dispatcher.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (
    running.demo,
    running.replay,
    running.live,
    routing.route,
    auditing.audit,
    reporting.report,
    sweeping.sweep,
    planning.plan,
    itineraries.itinerary,
    feeding.feeder,
    carpooling.carpool,
):
    app.command()(command)
app.add_typer(nodes.app, name="node")


def main() -> None:
    start_logging()
    try:
        app(prog_name="odt")
    except InputError as error:
        show_error(str(error))
        sys.exit(BAD_INPUT)
