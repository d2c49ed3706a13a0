"""The commands that make a run."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from odt_stream.cli.live_flags import LiveFlags, Speed
from odt_stream.model.services import Services
from odt_stream.scenario.setting_groups import DispatchSettings, FaultSettings, PromiseSettings
from odt_stream.terminal.commands import Json, Scenario, all_but, command, only

if TYPE_CHECKING:
    from odt_stream.runtime.storage.run_folder import RunFolder

_OF_THE_TOWN = "vehicles", "capacity", "seed", "synthetic_demand", "updates", "reauction", "report"


@dataclass(frozen=True)
class Output:
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder (runs/<now>).")
    ] = None
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a run that is in --out.")
    ] = False
    json: Json = False

    def folder(self, services: Services) -> "RunFolder":
        from odt_stream.runtime.storage.run_folder import RunFolder

        return RunFolder.choose(self.out, self.overwrite, services)

    def show(self, summary: dict[str, Any], folder: "RunFolder") -> None:
        from odt_stream.cli.summary import show_summary

        show_summary(summary, folder, self.json)


@command(all_but())
def replay(
    output: Output, changes: dict[str, Any], services: Services, scenario: Scenario = None
) -> None:
    """Run in virtual time, as fast as possible.

    It needs streets, requests and a fleet, and the rest is optional:

    odt replay --network city.osm.pbf --demand bookings.xlsx --vehicles 20
    """
    from odt_stream.cli.overview import show_overview
    from odt_stream.cli.progress import reading_files, watching
    from odt_stream.evaluation import runs
    from odt_stream.runtime.opening import open_world

    with reading_files():
        folder, world = output.folder(services), open_world(scenario, changes, services)
    show_overview(world)
    with watching(world.demand.rows, world.rules.days) as watcher:
        summary = runs.replay(world, folder, watcher)
    output.show(summary, folder)


@command(all_but(FaultSettings))
def live(
    flags: LiveFlags,
    output: Output,
    changes: dict[str, Any],
    services: Services,
    scenario: Scenario = None,
    speed: Speed = 1,
) -> None:
    """Run on an MQTT broker, against the clock. With no demand, take bookings until Ctrl-C."""
    from odt_stream.cli.live import LiveSetup
    from odt_stream.cli.overview import show_overview
    from odt_stream.cli.progress import reading_files
    from odt_stream.runtime.opening import open_world

    folder, setup = output.folder(services), LiveSetup(flags, speed)
    with reading_files():
        world = open_world(scenario, changes, services, needs_demand=False)
    show_overview(world)
    summary = setup.run(world, folder, scenario.stem if scenario else "Live run")
    output.show(summary, folder)


@command(only(*_OF_THE_TOWN, PromiseSettings, DispatchSettings))
def demo(
    flags: LiveFlags,
    output: Output,
    changes: dict[str, Any],
    services: Services,
    morning: Annotated[
        bool, typer.Option("--morning", help="Add travellers, a feeder, carpools and disruptions.")
    ] = False,
    speed: Speed = 60,
) -> None:
    """Watch a generated town's morning peak, live, in about a minute."""
    from odt_stream.cli.live import LiveSetup
    from odt_stream.demo.town import demo_world

    folder, setup = output.folder(services), LiveSetup(flags, speed)
    if morning:
        from odt_stream.demo.morning import morning_world
    world = (morning_world if morning else demo_world)(changes, services)
    summary = setup.run(world, folder, "Demo town, morning peak", is_town=True)
    output.show(summary, folder)
