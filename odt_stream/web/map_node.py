"""The map as a node of a deployed run."""

import logging
from contextlib import ExitStack
from dataclasses import replace

from odt_stream.protocol.codec import Topics
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.nodes.fleet_register import MapRegister
from odt_stream.runtime.nodes.node import Duty
from odt_stream.runtime.nodes.roles import Role
from odt_stream.runtime.nodes.timekeeping import Follower
from odt_stream.scenario.world import World
from odt_stream.web.config import Endpoint, ServerConfig
from odt_stream.web.launch import serving

log = logging.getLogger(__name__)


def map_role(
    world: World, broker: BrokerAddress, topics: Topics, endpoint: Endpoint, title: str
) -> Role:
    run = world.router.streets, world.fleet, world.settings, world.start_ms
    config = ServerConfig(title, *run, broker, topics, endpoint)
    return Role("map", [Follower(world), MapRegister(world), _MapServer(config)])


class _MapServer(Duty):
    """Starts the server once there is both a run and a broker."""

    def __init__(self, config: ServerConfig) -> None:
        self._config = config
        self._exits = ExitStack()
        self._address = ""

    def work(self, now_s: float) -> float:
        if self.node.clock and self.node.connection.connected and not self._address:
            config = replace(self._config, start_ms=self.node.clock.start_ms)
            self._address = self._exits.enter_context(serving(config))
            fields = {"event": "serving", "url": self._address}
            log.info("The map is at %s/", self._address, extra=fields)
        return super().work(now_s)

    def end(self) -> None:
        self._exits.close()
