"""The life of a node's process: its logs, its world, its state file and its signals."""

import asyncio
import gc
import json
import logging
import signal
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing
from datetime import UTC, datetime
from pathlib import Path

from odt_stream.protocol.codec import escaped
from odt_stream.runtime.nodes.duplicate_id import DuplicateIdCheck
from odt_stream.runtime.nodes.hosting import Hosting
from odt_stream.runtime.nodes.launch import Launch
from odt_stream.runtime.nodes.memory_tuning import page_out_the_compiler, reduce_memory
from odt_stream.runtime.nodes.metrics import COUNTS, serving_metrics
from odt_stream.runtime.nodes.node import Node
from odt_stream.runtime.nodes.ping import PingAnswer
from odt_stream.runtime.nodes.roles import Role
from odt_stream.runtime.storage.node_state import State

_SIGNALS = (signal.SIGINT, signal.SIGTERM)

log = logging.getLogger(__name__)


def run_node(
    launch: Launch, make: Callable[[Launch], Role], folder: Path, metrics: str | None
) -> None:
    lines = _JsonLines(launch.run_id)
    logging.getLogger("odt_stream").handlers = [lines]
    for number in _SIGNALS:
        signal.signal(number, lambda *_: sys.exit(0))  # It has nothing to save yet.
    reduce_memory()
    launch.broker("node")  # A mistake shows before the slow part.
    role = make(launch)
    page_out_the_compiler()
    lines.node = role.name
    path = folder / escaped(launch.run_id) / f"{escaped(role.name)}.sqlite"
    with ExitStack() as exits:
        state = exits.enter_context(closing(State(path, launch.run_id, role.name)))
        if launch.fall_back_for(state):
            role = make(launch)
        broker, duties = launch.broker(role.name), [DuplicateIdCheck(), *role.duties, PingAnswer()]
        node = Node(
            role.name, broker, launch.topics, state, launch.validator, duties, role.vehicles
        )
        if metrics:
            exits.enter_context(serving_metrics(node, metrics))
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
