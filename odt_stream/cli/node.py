"""`odt node`: one command for each role."""

import functools
import inspect
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from odt_stream.cli.live_flags import BROKER, Login, ServerFlags, Speed
from odt_stream.model.rules import SOURCE
from odt_stream.model.services import Services
from odt_stream.scenario.setting_groups import FaultSettings
from odt_stream.terminal.commands import Command, NodeRole, all_but, flag, role

if TYPE_CHECKING:
    from odt_stream.runtime.nodes.launch import Launch
    from odt_stream.runtime.nodes.roles import Role


@dataclass(frozen=True)
class NodeFlags(Login):
    """The flags of every role."""

    scenario: Annotated[
        Path | None,
        typer.Argument(envvar="ODT_SCENARIO", help="The same for every node. Flags override it."),
    ] = None
    broker: Annotated[str, flag(BROKER, "URL", "mqtt://host:port or mqtts://host:port.")] = (
        "mqtt://127.0.0.1:1883"
    )
    run_id: Annotated[str, flag(BROKER, "NAME", "The run's name in topics.")] = "main"
    state: Annotated[
        Path, typer.Option(metavar="DIR", help="The node keeps its state in DIR/RUN/NAME.sqlite.")
    ] = Path("state")
    metrics: Annotated[
        str | None, typer.Option(metavar="[HOST:]PORT", help="Serve Prometheus metrics.")
    ] = None


def as_command(node_role: NodeRole) -> Command:
    def run(node: NodeFlags, changes: dict[str, Any], services: Services, **own: Any) -> None:
        from odt_stream.cli.node_process import run_node
        from odt_stream.protocol.codec import escaped
        from odt_stream.runtime.nodes.launch import Launch

        given = node.run_id, node.scenario, changes, services
        launch = Launch(*given, broker=lambda name: node.at(node.broker, escaped(name)))
        run_node(launch, functools.partial(node_role.make, **own), node.state, node.metrics)

    *shared, _ = inspect.signature(run).parameters.values()
    _, *own = inspect.signature(node_role.make).parameters.values()
    run.__signature__, run.__doc__ = inspect.Signature(shared + own), node_role.make.__doc__  # type: ignore[attr-defined]
    return Command(run, all_but(FaultSettings))


@role("vehicle")
def vehicle(
    launch: "Launch",
    id: Annotated[str, typer.Option("--id", metavar="VEHICLE", help="Its id in the fleet.")],
    simulate: Annotated[
        bool, typer.Option("--simulate", help="Simulate its driver, and take no telemetry.")
    ] = False,
    retire: Annotated[
        bool, typer.Option("--retire", help="Finish or hand on its rides, and leave the fleet.")
    ] = False,
) -> "Role":
    """One vehicle, driven by its own telemetry."""
    from odt_stream.runtime.nodes import roles

    return roles.vehicle(launch.world(with_demand=simulate), id, simulate, retire)


@role("shard")
def shard(
    launch: "Launch",
    index: Annotated[int, typer.Option(metavar="K", help="Which shard, counted from 0.")] = 0,
    of: Annotated[int, typer.Option(metavar="N", min=1, help="How many shards there are.")] = 1,
    without: Annotated[
        list[str] | None,
        typer.Option(metavar="VEHICLE", help="A vehicle with a node of its own. Repeatable."),
    ] = None,
    retire: Annotated[
        list[str] | None,
        typer.Option(metavar="VEHICLE", help="A vehicle that is to leave the fleet. Repeatable."),
    ] = None,
) -> "Role":
    """Every Nth vehicle of the fleet, with simulated drivers."""
    from odt_stream.runtime.nodes import roles

    return roles.shard(launch.world(), index, of, without or (), retire or ())


@role("source")
def source(
    launch: "Launch",
    name: Annotated[
        str, typer.Option("--name", metavar="NAME", help="Which of the run's --sources it is.")
    ] = SOURCE,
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

    return roles.source(launch.world(), speed, stay_open, wait_for or (), name)


@role("riders")
def riders(launch: "Launch") -> "Role":
    """Plays the riders for simulated drivers, in a run with several sources."""
    from odt_stream.runtime.nodes import roles

    return roles.riders(launch.world())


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


@role("chargers")
def chargers(launch: "Launch") -> "Role":
    """Gives out the plugs of the chargers."""
    from odt_stream.runtime.nodes import roles

    return roles.chargers(launch.world(with_demand=False))


@role("recorder")
def recorder(
    launch: "Launch",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder (runs/RUN).")
    ] = None,
) -> "Role":
    """Gathers the journal, and writes the results."""
    from odt_stream.evaluation import recording_node
    from odt_stream.protocol.codec import escaped
    from odt_stream.runtime.storage.run_folder import RunFolder

    folder = RunFolder(out or Path("runs") / escaped(launch.run_id), launch.services)
    return recording_node.recorder(launch.world(), folder)


@role("map")
def map_(launch: "Launch", server: ServerFlags) -> "Role":
    """The map and the HTTP API."""
    from odt_stream.web.map_node import map_role

    where = server.endpoint()
    return map_role(launch.world(), launch.broker("map"), launch.topics, where, launch.run_id)


ROLES = vehicle, shard, source, riders, radio, traffic, chargers, recorder, map_
