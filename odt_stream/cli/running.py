"""The commands that make a run."""

import secrets
from contextlib import nullcontext
from typing import TYPE_CHECKING, Annotated, Any

import typer

from odt_stream.cli.options import Json, Out, Overwrite, Scenario, with_settings
from odt_stream.cli.output import notice, show_json, show_table
from odt_stream.model.errors import InputError

if TYPE_CHECKING:
    from odt_stream.runtime.folder import RunFolder
    from odt_stream.scenario.world import World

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
Headless = Annotated[bool, typer.Option("--headless", help="Serve no pages.")]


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
    speed: Speed = 1,
    run_id: RunId = None,
    headless: Headless = False,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    *,
    changes: dict[str, Any],
) -> None:
    """Run on an MQTT broker, against the clock."""
    from odt_stream.runtime.folder import RunFolder
    from odt_stream.runtime.opening import open_world

    folder = RunFolder.choose(out, overwrite)
    _run_live(open_world(scenario, changes), folder, broker, speed, run_id, json)


@with_settings
def demo(
    broker: Broker = None,
    speed: Speed = 60,
    run_id: RunId = None,
    headless: Headless = False,
    out: Out = None,
    overwrite: Overwrite = False,
    json: Json = False,
    *,
    changes: dict[str, Any],
) -> None:
    """Watch a generated town's morning peak, live, in about a minute."""
    from odt_stream.runtime.folder import RunFolder
    from odt_stream.scenario import town

    folder = RunFolder.choose(out, overwrite)
    _run_live(
        town.demo_world(town.SETTINGS.overridden(changes)), folder, broker, speed, run_id, json
    )


def _run_live(
    world: "World",
    folder: "RunFolder",
    url: str | None,
    speed: float,
    run_id: str | None,
    json: bool,
) -> None:
    from odt_stream.cli.watching import watching
    from odt_stream.evaluation import live_runs
    from odt_stream.protocol.codec import Topics
    from odt_stream.runtime.embedded import embedded_broker
    from odt_stream.runtime.mqtt import BrokerAddress

    if not 0 < speed <= 1e6:
        raise InputError(f"--speed is {speed:g}, and must be above 0 and at most 1,000,000.")
    topics = Topics(run_id or secrets.token_hex(3))
    with (
        nullcontext(BrokerAddress.parse(url)) if url else embedded_broker() as broker,
        watching(world.demand.rows) as watcher,
    ):
        started = f"Running on {broker} under {topics.prefix}#. Ctrl-C ends the run early."
        watcher.on_start = lambda: notice(started)
        summary = live_runs.live(world, folder, broker, topics, speed, watcher)
    _show(summary, folder, json)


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
    if summary["unfinished"]:
        rows.append(("Stopped early", f"{summary['unfinished']:,} of the cancelled had not ended"))
    if summary["served"]:
        rows.append(("Mean wait", f"{summary['mean_wait_s']:,.0f} s"))
        rows.append(("Mean delay", f"{summary['mean_delay_s']:,.0f} s"))
    rows.append(("Driven", f"{summary['vehicle_km']:,.1f} km ({summary['empty_km']:,.1f} empty)"))
    rows.append(("Profit", f"{summary['profit']:,.2f}"))
    rows.append(("Messages", f"{summary['messages']:,}"))
    if "solves" in summary:
        rows.append(
            ("Solved to optimality", f"{summary['solves_optimal']:,} of {summary['solves']:,}")
        )
    if "speed" in summary:
        rows.append(("Speed", f"{summary['speed']:,.1f} times real time"))
    show_table([*rows, ("Run folder", str(folder.path))])
