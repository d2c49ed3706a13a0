"""The life of a node's process: its logs, its world, its state file and its signals."""

import asyncio
import gc
import json
import logging
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import replace
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import numpy as np

from odt_stream.formats.tables.demand import Demand
from odt_stream.model.errors import InputError
from odt_stream.network.roads.streets import Edges, Streets
from odt_stream.protocol.codec import Topics, escaped
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.nodes.duplicate_id import DuplicateIdCheck
from odt_stream.runtime.nodes.hosting import Hosting
from odt_stream.runtime.nodes.memory_tuning import page_out_the_compiler, reduce_memory
from odt_stream.runtime.nodes.metrics import COUNTS, serving_metrics
from odt_stream.runtime.nodes.node import Node
from odt_stream.runtime.nodes.roles import Role
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.node_state import State
from odt_stream.runtime.validation import Validator
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import CARPOOL_FILES, TRAVEL_FILES, Settings
from odt_stream.scenario.world import World
from odt_stream.terminal.broker_flags import broker_address

if TYPE_CHECKING:
    from odt_stream.cli.node import Common

_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_BACK_OFFICE = (
    "demand",
    "synthetic_demand",
    "gtfs",
    "trip_updates",
    "airport",
    *TRAVEL_FILES,
    *CARPOOL_FILES,
)
_NO_STREETS = Streets((), np.zeros(0), np.zeros(0), Edges.build(0, [], [], [], []))

log = logging.getLogger(__name__)


class Launch:
    """What a role is made from."""

    def __init__(self, flags: "Common") -> None:
        if not flags.run_id.strip("."):
            raise InputError("--run-id needs a name.")
        self.topics = Topics(flags.run_id)
        self.run_folder_name = escaped(flags.run_id)
        self.title = flags.run_id
        self.validator = Validator(_NO_STREETS, ())
        """A role with no world hears of no node or vehicle."""
        self._flags = flags

    def broker(self, node: str) -> BrokerAddress:
        flags = self._flags
        return broker_address(
            flags.broker, flags.ca_file, flags.username, flags.password_file, escaped(node)
        )

    def settings(self) -> Settings:
        scenario = self._flags.scenario
        written = Settings.from_toml(scenario) if scenario else Settings()
        return written.overridden(self._flags.changes)

    def world(self, with_demand: bool = True) -> World:
        """A real vehicle has no use for recorded demand or a timetable, nor need it have them."""
        scenario, changes = self._flags.scenario, self._flags.changes | {"resilient": True}
        if scenario and scenario.suffix.lower() != ".toml":
            world = open_world(scenario, changes)
        else:
            settings = self.settings().overridden(changes)
            unread = {} if with_demand else dict.fromkeys(_BACK_OFFICE)
            world = load_world(settings.model_copy(update=unread), demand=Demand([], []))
            world = replace(world, settings=settings)
        if world.settings.faults():
            raise InputError("Faults are simulated only by odt replay. Leave out their settings.")
        self.validator = Validator(world.router.streets, world.fleet)
        return world


def run_node(flags: "Common", make: Callable[[Launch], Role]) -> None:
    lines = _JsonLines(flags.run_id)
    logging.getLogger("odt_stream").handlers = [lines]
    for number in _SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))  # Nothing is at stake until it has joined.
    reduce_memory()
    launch = Launch(flags)
    launch.broker("node")  # A mistake shows before the slow part.
    role = make(launch)
    page_out_the_compiler()
    lines.node = role.name
    path = flags.state / launch.run_folder_name / f"{escaped(role.name)}.sqlite"
    with ExitStack() as exits:
        state = exits.enter_context(closing(State(path, flags.run_id, role.name)))
        broker, duties = launch.broker(role.name), [DuplicateIdCheck(), *role.duties]
        node = Node(
            role.name, broker, launch.topics, state, launch.validator, duties, role.vehicles
        )
        if flags.metrics:
            exits.enter_context(serving_metrics(node, flags.metrics))
        # A full collection of all that has been loaded would take longer than a bid may.
        gc.collect()
        gc.freeze()
        asyncio.run(_until_signalled(node))
    figures: dict[str, float] = {name: node.counts[name] for name in COUNTS}
    for duty in role.duties:
        if isinstance(duty, Hosting):
            for name, times_s in (("p99_turn_ms", duty.turns_s), ("p99_bid_ms", duty.bids_s)):
                if times_s:
                    figures[name] = round(sorted(times_s)[len(times_s) * 99 // 100] * 1000, 2)
    log.info("Stopped.", extra={"event": "stopped", "outbox": state.waiting, **figures})


async def _until_signalled(node: Node) -> None:
    for number in _SIGNALS:
        asyncio.get_running_loop().add_signal_handler(number, node.stop)
    await node.run()


class _JsonLines(logging.Handler):
    """One JSON object a line on stderr, with whatever a record was given as `extra`."""

    _USUAL = frozenset(vars(logging.makeLogRecord({}))) | {"message"}

    def __init__(self, run: str) -> None:
        super().__init__()
        self.run = run
        self.node: str | None = None

    def emit(self, record: logging.LogRecord) -> None:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "run": self.run,
            "node": self.node,
            "event": "notice",
            "message": record.getMessage(),
        }
        line |= {key: value for key, value in vars(record).items() if key not in self._USUAL}
        if record.exc_info:
            line["error"] = logging.Formatter().formatException(record.exc_info)
        print(json.dumps(line), file=sys.stderr, flush=True)
