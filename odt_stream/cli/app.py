"""The `odt` command. A command imports what it needs only when it runs, so that help is instant."""

import sys
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from odt_stream.cli import audit, export, node, report, route, runs, sweep
from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.services import SERVICES
from odt_stream.terminal.commands import Command, NodeRole
from odt_stream.terminal.output import show_error, start_logging

BAD_INPUT = 2

_COMMANDS = runs.demo, runs.replay, runs.live, route.route, audit.audit, report.report, sweep.sweep


class _PlainSwitches(TyperCommand):
    """Its help shows no placeholder beside a flag that takes no value."""

    def get_params(self, ctx: Any) -> list[Any]:
        params = super().get_params(ctx)
        for param in params:
            if getattr(param, "is_flag", False):
                param.metavar = ""
        return params


def application(services: Services) -> typer.Typer:
    app = typer.Typer(
        help="On-demand transport with no dispatcher.",
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        callback=_own_flags,
    )
    for command in (*_COMMANDS, export.export, *services.instances("commands", Command)):
        app.command(cls=_PlainSwitches)(command.bound(services))
    nodes = typer.Typer(
        help="Run one role of a deployment as its own process, until SIGTERM or Ctrl-C.",
        no_args_is_help=True,
    )
    for role in (*node.ROLES, *services.instances("commands", NodeRole)):
        add = nodes.command(
            role.name, cls=_PlainSwitches, context_settings={"auto_envvar_prefix": "ODT"}
        )
        add(node.as_command(role).bound(services))
    app.add_typer(nodes, name="node")
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print("odt-stream", version("odt-stream"))
        raise typer.Exit


def _own_flags(
    version: Annotated[
        bool,
        typer.Option("--version", metavar="", callback=_show_version, help="Show the version."),
    ] = False,
) -> None:
    """Its callback has done all that there is to do."""


app = application(SERVICES)


def main() -> None:
    start_logging()
    try:
        app(prog_name="odt")
    except InputError as error:
        show_error(str(error))
        sys.exit(BAD_INPUT)
