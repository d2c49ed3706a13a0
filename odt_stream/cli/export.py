"""`odt export`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from odt_stream.model.errors import InputError
from odt_stream.model.services import Services
from odt_stream.scenario.setting_groups import DesignSettings, PublishingSettings
from odt_stream.terminal.commands import Json, command, only
from odt_stream.terminal.output import show_json, show_table

if TYPE_CHECKING:
    from odt_stream.model.flex import FlexFeed

_OWN = "network", "fleet", "shifts", "vehicles", "timezone", "date"
_NOT_NEEDED = "demand", "synthetic_demand", "od", "gtfs", "trip_updates", "traffic", "updates"


@command(only(*_OWN, DesignSettings, PublishingSettings))
def export(
    changes: dict[str, Any],
    services: Services,
    gtfs_flex: Annotated[Path, typer.Option(metavar="OUT.zip", help="The feed to write.")],
    scenario: Annotated[
        Path | None, typer.Argument(help="A scenario file or a run folder. Flags override it.")
    ] = None,
    json: Json = False,
) -> None:
    """Publish the service's area, stops, hours and notice for journey planners."""
    from odt_stream.formats.transit.flex.writer import write_flex

    if gtfs_flex.suffix.lower() != ".zip":
        raise InputError(f"--gtfs-flex is {gtfs_flex}, and must name a file that ends in .zip.")
    feed = _feed(scenario, changes, services, gtfs_flex)
    write_flex(feed, gtfs_flex)
    first, last = feed.dates
    counts = {"zones": len(feed.zones), "stops": len(feed.stops), "trips": len(feed.trips)}
    facts = {"feed": str(gtfs_flex), **counts, "first_day": str(first), "last_day": str(last)}
    if json:
        show_json(facts)
    else:
        show_table((name.replace("_", " ").capitalize(), str(v)) for name, v in facts.items())


def _feed(
    scenario: Path | None, changes: dict[str, Any], services: Services, out: Path
) -> "FlexFeed":
    from dataclasses import replace
    from zoneinfo import ZoneInfo

    from odt_stream.formats.tables.demand import Demand
    from odt_stream.formats.tables.times import Calendar
    from odt_stream.formats.transit.flex.reader import read_flex
    from odt_stream.runtime.opening import open_world
    from odt_stream.scenario import publishing
    from odt_stream.scenario.loading import load_world
    from odt_stream.scenario.settings import Settings

    settings = Settings.checked(changes, services)
    if scenario and scenario.suffix.lower() == ".toml":
        settings, scenario = Settings.from_toml(scenario, services).overridden(changes), None
    if out.resolve() in (path.resolve() for path in (settings.flex, *settings.gtfs) if path):
        raise InputError(f"{out} is one of the scenario's own files. Write to another.")
    if scenario:
        return publishing.published(open_world(scenario, changes, services, needs_demand=False))
    settings = replace(settings.without(_NOT_NEEDED), services=Services())
    calendar, flex = Calendar(), settings.flex
    if flex is None:
        zone = ZoneInfo(publishing.agency_of(settings, None).timezone)
        calendar = Calendar(publishing.first_midnight(settings, zone), settings.day_first)
    elif settings.area or settings.stops:
        settings = replace(settings, fleet=None, shifts=None, vehicles=1)  # The feed has the hours.
    else:
        return publishing.republished(read_flex(flex), settings)
    return publishing.published(load_world(settings, demand=Demand([], [], calendar)))
