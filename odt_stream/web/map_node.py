"""The map as a node of a deployed run."""

import logging
import math
from contextlib import ExitStack
from dataclasses import replace

from odt_stream.protocol.codec import Topics
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.nodes.fleet_register import MapRegister
from odt_stream.runtime.nodes.node import Duty
from odt_stream.runtime.nodes.outbox import RECORDER
from odt_stream.runtime.nodes.roles import Role, on_the_clock
from odt_stream.runtime.nodes.timekeeping import Follower
from odt_stream.scenario.extension import Extension
from odt_stream.scenario.node_names import CHARGERS
from odt_stream.scenario.world import World
from odt_stream.web.config import Deployment, Endpoint, ServerConfig
from odt_stream.web.launch import serving

_CLOCK_WAIT_S = 10

log = logging.getLogger(__name__)


def map_role(
    world: World, broker: BrokerAddress, topics: Topics, endpoint: Endpoint, title: str
) -> Role:
    run = world.router.streets, world.fleet, world.settings, world.start_ms
    config = ServerConfig(title, *run, broker, topics, endpoint, days=world.rules.days)
    server = _MapServer(config, world)
    return Role("map", [Follower(world), MapRegister(world), server])


def needed_nodes(world: World) -> dict[str, str]:
    """Each with what is lost without it."""
    nodes = dict.fromkeys(world.rules.sources, "its rides cannot be booked or followed")
    if world.by_radio:
        nodes["radio"] = "no vehicle can hear a request"
    nodes["traffic"] = "delays and closures are not passed on"
    if world.chargers:
        nodes[CHARGERS] = "no vehicle can book a plug"
    nodes[RECORDER] = "the run folder is not kept up to date"
    return nodes | {e.node: "its service does not work" for e in Extension.of(world) if e.node}


class _MapServer(Duty):
    """Starts the server once there is a run and a broker, or else a little later, to say so."""

    def __init__(self, config: ServerConfig, world: World) -> None:
        self._config, self._world, self._nodes = config, world, needed_nodes(world)
        self._due_s = math.inf
        self._exits = ExitStack()
        self._address = ""

    def work(self, now_s: float) -> float:
        clock, self._due_s = self.node.clock, min(self._due_s, now_s + _CLOCK_WAIT_S)
        is_due = (clock and self.node.connection.connected) or now_s >= self._due_s
        if is_due and not self._address:
            config = replace(self._config, deployment=Deployment(self._nodes, clock))
            if clock:
                days = on_the_clock(self._world, clock).rules.days
                config = replace(config, start_ms=clock.start_ms, days=days)
            self._address = self._exits.enter_context(serving(config))
            fields = {"event": "serving", "url": self._address}
            log.info("The map is at %s/", self._address, extra=fields)
        return math.inf if self._address else self._due_s

    def end(self) -> None:
        self._exits.close()
