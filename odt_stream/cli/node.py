"""`odt node`: one command for each role. A new role is one more function here."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from odt_stream.cli.runs import Host, Port, Speed
from odt_stream.model.errors import InputError
from odt_stream.services.planner.commands import Realtime
from odt_stream.terminal.broker_flags import CaFile, PasswordFile, Username, broker_option
from odt_stream.terminal.flags import SETTING_FLAGS, Command, with_all_but

if TYPE_CHECKING:
    from odt_stream.cli.node_process import Launch
    from odt_stream.runtime.nodes.roles import Role

app = typer.Typer(
    help="Run one role of a deployment as its own process, until SIGTERM or Ctrl-C.",
    no_args_is_help=True,
)


@dataclass(frozen=True)
class Common:
    """The flags of every role."""

    scenario: Annotated[
        Path | None,
        typer.Argument(envvar="ODT_SCENARIO", help="The same for every node. Flags override it."),
    ] = None
    broker: Annotated[
        str, broker_option(metavar="URL", help="mqtt://host:port or mqtts://host:port.")
    ] = "mqtt://127.0.0.1:1883"
    run_id: Annotated[str, broker_option(metavar="NAME", help="The run's name in topics.")] = "main"
    state: Annotated[
        Path, typer.Option(metavar="DIR", help="The node keeps its state in DIR/RUN/NAME.sqlite.")
    ] = Path("state")
    ca_file: CaFile = None
    username: Username = None
    password_file: PasswordFile = None
    metrics: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="Serve Prometheus metrics.")
    ] = None
    changes: dict[str, Any] = field(default_factory=dict)


def role(name: str) -> Callable[[Callable[..., "Role"]], None]:
    """Make a command of a function that takes a `Launch` and its own flags, and gives a `Role`."""

    def register(make: Callable[..., "Role"]) -> None:
        @functools.wraps(make)
        def command(**flags: Any) -> None:
            from odt_stream.cli.node_process import run_node

            common = Common(**{each.name: flags.pop(each.name) for each in fields(Common)})
            run_node(common, functools.partial(make, **flags))

        own = list(inspect.signature(make).parameters.values())[1:]
        shared = inspect.signature(Common).parameters.values()
        by_name = [each.replace(kind=each.KEYWORD_ONLY) for each in (*own, *shared)]
        command.__signature__ = inspect.Signature(by_name)  # type: ignore[attr-defined]
        add = app.command(name, cls=Command, context_settings={"auto_envvar_prefix": "ODT"})
        add(with_all_but(*SETTING_FLAGS["Faults"])(command))

    return register


@role("vehicle")
def vehicle(
    launch: "Launch",
    id: Annotated[str, typer.Option("--id", metavar="VEHICLE", help="Its id in the fleet.")],
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate its driver, and take no telemetry.")
    ] = False,
) -> "Role":
    """One vehicle, driven by its own telemetry."""
    from odt_stream.runtime.nodes import roles

    return roles.vehicle(launch.world(with_demand=simulate), id, simulate)


@role("shard")
def shard(
    launch: "Launch",
    index: Annotated[int, typer.Option(metavar="K", help="Which shard, counted from 0.")] = 0,
    of: Annotated[int, typer.Option(metavar="N", min=1, help="How many shards there are.")] = 1,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="VEHICLE", help="A vehicle with a node of its own. Repeatable."),
    ] = None,
) -> "Role":
    """Every Nth vehicle of the fleet, with simulated drivers."""
    from odt_stream.runtime.nodes import roles

    return roles.shard(launch.world(), index, of, without or ())


@role("source")
def source(
    launch: "Launch",
    speed: Speed = 1,
    stay_open: Annotated[
        bool, typer.Option("--stay-open", help="Go on taking bookings after the demand.")
    ] = False,
    wait_for: Annotated[
        list[str] | None,
        typer.Option(metavar="NODE", help="Hold the clock until this node is there. Repeatable."),
    ] = None,
) -> "Role":
    """The demand, the bookings from outside, and the run's clock."""
    from odt_stream.runtime.nodes import roles

    return roles.source(launch.world(), speed, stay_open, wait_for or ())


@role("radio")
def radio(launch: "Launch") -> "Role":
    """Works out the connected sets, where range is limited."""
    from odt_stream.runtime.nodes import roles

    return roles.radio(launch.world())


@role("traffic")
def traffic(launch: "Launch") -> "Role":
    """Gathers delays and closures of streets and of scheduled trips, and tells everyone."""
    from odt_stream.runtime.nodes import roles

    return roles.traffic(launch.world())


@role("travellers")
def travellers(
    launch: "Launch",
    stay_open: Annotated[
        bool, typer.Option("--stay-open", help="Go on taking travellers after the table's.")
    ] = False,
) -> "Role":
    """Plans travellers' itineraries, books their rides, and keeps them valid."""
    from odt_stream.runtime.nodes import roles

    return roles.travellers(launch.world(), stay_open)


@role("carpools")
def carpools(launch: "Launch") -> "Role":
    """Pairs the drivers and riders of the carpool tables."""
    from odt_stream.runtime.nodes import roles

    return roles.carpools(launch.world())


@role("recorder")
def recorder(
    launch: "Launch",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder (runs/RUN).")
    ] = None,
) -> "Role":
    """Gathers the journal, and writes the results."""
    from odt_stream.evaluation import recording_node
    from odt_stream.runtime.storage.run_folder import RunFolder

    folder = RunFolder(out or Path("runs") / launch.run_folder_name)
    return recording_node.recorder(launch.world(), folder)


@role("map")
def map_(launch: "Launch", host: Host = "127.0.0.1", port: Port = None) -> "Role":
    """The map and the HTTP API."""
    from odt_stream.cli.live import listening
    from odt_stream.web.map_node import map_role

    where = listening(host, port)
    return map_role(launch.world(), launch.broker("map"), launch.topics, where, launch.title)


@role("planner")
def planner(
    launch: "Launch",
    realtime: Realtime = None,
) -> "Role":
    """Answers asks for journeys. It needs no fleet, and streets only for walking and driving."""
    from odt_stream.services.planner.loading import PlannerInputs
    from odt_stream.services.planner.node import planner_role

    settings = launch.settings()
    if not settings.gtfs:
        raise InputError("There is no timetable. Pass --gtfs, or name it in the scenario.")
    inputs = PlannerInputs(
        settings.gtfs,
        settings.network,
        realtime or (),
        settings.gbfs,
        settings.stations,
        settings.tariff,
        settings.traffic,
    )
    return planner_role(inputs, launch.broker("planner"))
