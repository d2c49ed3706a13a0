"""Runs a world on a broker."""

import asyncio
from dataclasses import replace
from pathlib import Path
from typing import Any

from odt_stream.evaluation.runs import Summary, Watcher, recording
from odt_stream.formats.demand import Demand
from odt_stream.formats.instances import is_instance
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.protocol.codec import Topics
from odt_stream.protocol.rounds import Rounds
from odt_stream.runtime.folder import RunFolder
from odt_stream.runtime.live import LiveRun
from odt_stream.runtime.mqtt import BrokerAddress, check_reachable
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.switchboard import Switchboard
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario import town
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.scenario.world import World


def open_live_world(scenario: Path | None, changes: dict[str, Any]) -> World:
    """As `open_world`, except that a live run can do without demand."""
    if scenario and (not scenario.is_file() or is_instance(scenario)):
        return open_world(scenario, changes)
    settings = Settings.from_toml(scenario) if scenario else Settings()
    return load_world(settings.overridden(changes), demand=Demand([], []))


def live(
    world: World,
    folder: RunFolder,
    broker: BrokerAddress,
    topics: Topics,
    speed: float,
    watcher: Watcher | None = None,
    hosts: int | None = None,
) -> Summary:
    watcher = watcher or Watcher()
    asyncio.run(check_reachable(broker))
    _rehearse(world.settings)
    latency_ms = Rounds(world.settings.rules().round_ms).latency_ms
    stays_open = bool(world.doors and world.doors.stay_open)
    # A live run has started only when its agents are listening.
    quiet = replace(watcher, on_start=lambda: None)
    with recording(world, folder, quiet, hosts) as (board, summary):
        run = LiveRun(board, broker, topics, speed, latency_ms, stays_open)
        summary["speed"] = round(asyncio.run(run.run(watcher.should_stop, watcher.on_start)), 1)
        summary["messages_dropped"] = run.dropped
    return summary


def _rehearse(settings: Settings) -> None:
    """Load or compile the kernels with a small replay, so that the live clock never waits on it."""
    streets = town.town_streets()
    demand = town.town_demand(streets, seed=0, requests=12)
    demand.bookings[0] = replace(demand.bookings[0], no_show=True)
    # Any client can report a delay, so the kernels that answer one are needed too.
    ids, jam_ms = streets.ids, demand.bookings[6].time_ms + 10_000
    edges = list(zip(streets.edges.tails(), streets.edges.head, strict=True))[::2]
    jam = [(jam_ms, EdgeUpdate(ids[tail], ids[head], closed=True)) for tail, head in edges]
    jam += [(jam_ms + 60_000, replace(update, closed=False)) for _, update in jam]
    changes = {"vehicles": 6, "range": 2000, "strategy": settings.strategy, "idle": settings.idle}
    world = load_world(town.SETTINGS.overridden(changes), streets, demand, updates=jam)
    run_virtual(Switchboard(world.agents(), world.start_ms, lambda at_ms, message: None))
