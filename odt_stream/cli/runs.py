"""The commands that make a run."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from odt_stream.cli.summary import show_summary
from odt_stream.terminal.broker_flags import (
    CaFile,
    PasswordFile,
    Username,
    broker_address,
    broker_option,
)
from odt_stream.terminal.flags import (
    SETTING_FLAGS,
    Json,
    Scenario,
    with_all_but,
    with_only,
    with_settings,
)

_map_option = partial(typer.Option, rich_help_panel="Map and HTTP API")

Out = Annotated[Path | None, typer.Option(metavar="DIR", help="The run folder (runs/<now>).")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a run that is in --out.")]
Speed = Annotated[float, typer.Option(metavar="X", help="How many times faster than real time.")]
StayOpen = Annotated[
    bool, typer.Option("--stay-open", help="Go on taking bookings after the demand, until Ctrl-C.")
]
Broker = Annotated[
    str | None,
    broker_option(metavar="URL", help="mqtt://host:port or mqtts://host:port (embedded)."),
]
RunId = Annotated[
    str | None, broker_option(metavar="NAME", help="The run's name in topics (random).")
]
Headless = Annotated[bool, _map_option("--headless", help="Serve neither.")]
Host = Annotated[
    str, _map_option(metavar="ADDRESS", help="Any but loopback needs ODT_TOKEN to be set.")
]
Port = Annotated[
    int | None, _map_option(metavar="N", min=0, max=65535, help="The port (8642, if free).")
]

_OF_THE_TOWN = (
    *("vehicles", "capacity", "seed", "synthetic_demand", "updates", "reauction", "report"),
    *SETTING_FLAGS["Service"],
    *SETTING_FLAGS["Dispatch"],
)


@with_settings
def replay(
    scenario: Scenario = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    *,
    changes: dict[str, Any],
) -> None:
    """Run in virtual time, as fast as possible.

    It needs streets, requests and a fleet, and the rest is optional:

    odt replay --network city.osm.pbf --demand bookings.xlsx --vehicles 20
    """
    from odt_stream.cli.progress import watching
    from odt_stream.evaluation import runs
    from odt_stream.runtime.opening import open_world
    from odt_stream.runtime.storage.run_folder import RunFolder

    folder = RunFolder.choose(out, overwrite)
    world = open_world(scenario, changes)
    with watching(world.demand.rows) as watcher:
        summary = runs.replay(world, folder, watcher)
    show_summary(summary, folder, json)


@with_all_but(*SETTING_FLAGS["Faults"])
def live(
    scenario: Scenario = None,
    broker: Broker = None,
    ca_file: CaFile = None,
    username: Username = None,
    password_file: PasswordFile = None,
    speed: Speed = 1,
    run_id: RunId = None,
    stay_open: StayOpen = False,
    headless: Headless = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    *,
    changes: dict[str, Any],
) -> None:
    """Run on an MQTT broker, against the clock. With no demand, take bookings until Ctrl-C."""
    from odt_stream.cli.live import Stage, listening, run_live
    from odt_stream.runtime.opening import open_world
    from odt_stream.runtime.storage.run_folder import RunFolder

    folder = RunFolder.choose(out, overwrite)
    address = broker_address(broker, ca_file, username, password_file) if broker else None
    stage = Stage(address, speed, run_id, stay_open, None if headless else listening(host, port))
    world = open_world(scenario, changes, needs_demand=False)
    show_summary(
        run_live(world, folder, stage, scenario.stem if scenario else "Live run"), folder, json
    )


@with_only(*_OF_THE_TOWN)
def demo(
    morning: Annotated[
        bool, typer.Option("--morning", help="Add travellers, a feeder, carpools and disruptions.")
    ] = False,
    broker: Broker = None,
    ca_file: CaFile = None,
    username: Username = None,
    password_file: PasswordFile = None,
    speed: Speed = 60,
    run_id: RunId = None,
    stay_open: StayOpen = False,
    headless: Headless = False,
    host: Host = "127.0.0.1",
    port: Port = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    *,
    changes: dict[str, Any],
) -> None:
    """Watch a generated town's morning peak, live, in about a minute."""
    from odt_stream.cli.live import Stage, listening, run_live
    from odt_stream.demo import town
    from odt_stream.runtime.storage.run_folder import RunFolder

    folder = RunFolder.choose(out, overwrite)
    address = broker_address(broker, ca_file, username, password_file) if broker else None
    stage = Stage(address, speed, run_id, stay_open, None if headless else listening(host, port))
    if morning:
        from odt_stream.demo.morning import SETTINGS, morning_world

        world = morning_world(SETTINGS.overridden(changes))
    else:
        world = town.demo_world(town.SETTINGS.overridden(changes))
    show_summary(
        run_live(world, folder, stage, "Demo town, morning peak", is_town=True), folder, json
    )
