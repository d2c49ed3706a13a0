"""The commands that make a run."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from odt_stream.cli.access import CaFile, PasswordFile, Username, broker_address
from odt_stream.cli.options import Json, Out, Overwrite, Scenario, with_settings
from odt_stream.cli.output import show_json, show_table

if TYPE_CHECKING:
    from odt_stream.runtime.folder import RunFolder

Broker = Annotated[
    str | None,
    typer.Option(
        metavar="URL", help="mqtt://host:port or mqtts://host:port.", show_default="embedded"
    ),
]
Speed = Annotated[float, typer.Option(metavar="X", help="How many times faster than real time.")]
RunId = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The run's name in topics.", show_default="random"),
]
Headless = Annotated[bool, typer.Option("--headless", help="Serve no map and no HTTP API.")]
StayOpen = Annotated[
    bool, typer.Option("--stay-open", help="Go on taking bookings after the demand, until Ctrl-C.")
]
Host = Annotated[
    str,
    typer.Option(
        metavar="ADDRESS", help="Where the map listens. Any but loopback needs ODT_TOKEN to be set."
    ),
]
Port = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, max=65535, help="Its port.", show_default="8642, if free"),
]


@with_settings
def replay(
    scenario: Scenario = None,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    *,
    changes: dict[str, Any],
) -> None:
    """Run in virtual time, as fast as possible."""
    from odt_stream.cli.watching import watching
    from odt_stream.evaluation import runs
    from odt_stream.runtime.folder import RunFolder
    from odt_stream.runtime.opening import open_world

    folder = RunFolder.choose(out, overwrite)
    world = open_world(scenario, changes)
    with watching(world.demand.rows) as watcher:
        summary = runs.replay(world, folder, watcher)
    _show(summary, folder, json)


@with_settings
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
    from odt_stream.cli.going_live import Stage, listening, run_live
    from odt_stream.evaluation.live_runs import open_live_world
    from odt_stream.runtime.folder import RunFolder

    folder = RunFolder.choose(out, overwrite)
    address = broker_address(broker, ca_file, username, password_file) if broker else None
    stage = Stage(address, speed, run_id, stay_open, None if headless else listening(host, port))
    world = open_live_world(scenario, changes)
    _show(run_live(world, folder, stage, scenario.stem if scenario else "Live run"), folder, json)


@with_settings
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
    from odt_stream.cli.going_live import Stage, listening, run_live
    from odt_stream.runtime.folder import RunFolder
    from odt_stream.scenario import town

    folder = RunFolder.choose(out, overwrite)
    address = broker_address(broker, ca_file, username, password_file) if broker else None
    stage = Stage(address, speed, run_id, stay_open, None if headless else listening(host, port))
    if morning:
        from odt_stream.scenario import town_morning

        world = town_morning.morning_world(town_morning.SETTINGS.overridden(changes))
    else:
        world = town.demo_world(town.SETTINGS.overridden(changes))
    is_town = not world.settings.network
    _show(run_live(world, folder, stage, "Demo town, morning peak", is_town), folder, json)


def _show(summary: dict[str, Any], folder: "RunFolder", json: bool) -> None:
    if json:
        show_json(summary)
        return
    others = [s for s in ("rejected", "cancelled", "no_show", "invalid") if summary[s]]
    rows = [
        ("Requests", f"{summary['requests']:,}"),
        ("Served", f"{summary['served']:,} ({summary['served_share']:.1%})"),
        *((status.capitalize().replace("_", "-"), f"{summary[status]:,}") for status in others),
    ]
    if summary["late"]:
        rows.append(("Late", f"{summary['late']:,} of the served"))
    if summary["unfinished"]:
        rows.append(("Unfinished", f"{summary['unfinished']:,} of the cancelled"))
    if summary["served"]:
        rows.append(("Mean wait", f"{summary['mean_wait_s']:,.0f} s"))
        rows.append(("Mean delay", f"{summary['mean_delay_s']:,.0f} s"))
    if "travellers" in summary:
        fates = ("arrived", "late", "stranded", "impossible", "invalid")
        counts = [f"{n:,} {fate}" for fate in fates if (n := summary[f"travellers_{fate}"])]
        rows.append(
            ("Travellers", f"{summary['travellers']:,}: {', '.join(counts) or 'none arrived'}")
        )
        rows.append(("Changes of plan", f"{summary['plan_changes']:,}"))
    if "carpools" in summary:
        trips = f"{summary['carpool_offers']:,} offers and {summary['carpool_requests']:,} requests"
        rows.append(("Carpools", f"{summary['carpools']:,}, of {trips}"))
    rows.append(("Driven", f"{summary['vehicle_km']:,.1f} km ({summary['empty_km']:,.1f} empty)"))
    rows.append(("Profit", f"{summary['profit']:,.2f}"))
    rows.append(("Messages", f"{summary['messages']:,}"))
    if "solves" in summary:
        rows.append(
            ("Solved to optimality", f"{summary['solves_optimal']:,} of {summary['solves']:,}")
        )
    if "speed" in summary:
        rows.append(("Speed", f"{summary['speed']:,.1f} times real time"))
    rows.append(("Run folder", str(folder.path)))
    if folder.report.exists():
        rows.append(("Report", str(folder.report)))
    show_table(rows)
