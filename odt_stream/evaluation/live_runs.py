"""Runs a world on a broker."""

import asyncio
from dataclasses import replace

from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.runs import Watcher, recording
from odt_stream.protocol.codec import Topics
from odt_stream.protocol.rounds import Rounds
from odt_stream.runtime.mqtt.connection import check_reachable
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.mqtt.paced_run import PacedRun
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.runtime.warm_up import warm_up_fleet, warm_up_services
from odt_stream.scenario.world import World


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
    warm_up_fleet(world)
    warm_up_services(world)
    latency_ms = Rounds(world.settings.rules().round_ms).latency_ms
    # A live run has started only when its agents are listening.
    quiet = replace(watcher, on_start=lambda: None)
    with recording(world, folder, quiet, hosts) as (scheduler, summary):
        pace = speed, latency_ms, world.stays_open
        run = PacedRun(scheduler, broker, topics, *pace, watcher.should_stop, watcher.on_start)
        asyncio.run(run.run())
        summary["speed"] = round(run.achieved_speed, 1)
        summary["messages_dropped"] = run.counts["dropped"]
    return summary
