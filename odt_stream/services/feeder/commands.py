"""`odt feeder`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.services.feeder.settings import FeederSettings
from odt_stream.terminal.commands import Json, Scenario, command, only
from odt_stream.terminal.output import notice, show_columns, show_json, show_table

_INPUTS = ("network", "gtfs", "date", "demand", "fleet", "vehicles", "capacity", "seed", "traffic")
_READING = ("column", "start", "end", "day_first", "timezone")
_LISTED = 10


@command(only(*_INPUTS, *_READING, "dwell", "max_wait", FeederSettings))
def feeder(
    scenario: Scenario = None,
    page: Annotated[
        Path | None, typer.Option("--map", metavar="FILE", help="Write a page with a map, as HTML.")
    ] = None,
    json: Json = False,
    *,
    changes: dict[str, Any],
    services: Services,
) -> None:
    """Plan shared taxis between doors and the trains of an airport, or of any other hub."""
    from odt_stream.runtime.opening import open_world
    from odt_stream.services.feeder import plan_summary

    if not (scenario or changes.get("airport")):
        raise InputError(plan_summary.NO_AIRPORT)
    world = open_world(scenario, changes, services)
    plan = plan_summary.plan(world)
    for warning in plan_summary.warnings(plan):
        notice(warning)
    if page:
        from odt_stream.services.feeder.plan_page import write_feeder_page

        write_feeder_page(page, plan, world)
    if json:
        show_json(plan)
        return
    if plan["taxis"]:
        show_columns(plan_summary.trip_rows(plan, world.rules.days))
        print()
    stranded = [party for party in plan["parties"] if party["mode"] == "unreachable"]
    rows = [(f"Unreachable: {party['id']}", party["reason"]) for party in stranded[:_LISTED]]
    if len(stranded) > _LISTED:
        rows.append(("Unreachable", f"{len(stranded) - _LISTED:,} more, which --json lists"))
    show_table([*plan_summary.figure_rows(plan), *rows, *([("Map", str(page))] if page else [])])
