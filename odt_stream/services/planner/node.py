"""The planner as a node. It keeps no state, and needs neither a fleet nor a source."""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

from odt_stream.journeys.local_time import local, midnight_ms
from odt_stream.journeys.planner import Planner
from odt_stream.journeys.query import MODES, Query, Traveller
from odt_stream.model.services import Services
from odt_stream.protocol.message import Message
from odt_stream.protocol.nodes import Clock, Hello
from odt_stream.runtime.mqtt.link import BrokerAddress
from odt_stream.runtime.nodes.node import Duty
from odt_stream.runtime.nodes.roles import Role
from odt_stream.scenario.world import SOURCE
from odt_stream.services.planner.agent import PlannerAgent, answerers_of
from odt_stream.services.planner.loading import PlannerInputs, live_feeds, load_planner
from odt_stream.services.planner.worker import PlannerService

log = logging.getLogger(__name__)


def planner_role(inputs: PlannerInputs, broker: BrokerAddress, services: Services) -> Role:
    """Predictions are left to the first poll, so that a feed which is down does not stop it."""
    planner = load_planner(replace(inputs, realtime=()))
    _warm_up(planner)
    answerers = answerers_of(services)
    for answerer in answerers if planner.foot else ():
        answerer.warm_up()
    agent = PlannerAgent(planner, 0, answerers)
    return Role(agent.name, [_Planning(agent, planner.timetable.zone, live_feeds(inputs), broker)])


@dataclass(eq=False)
class _Planning(Duty):
    """The service has a connection of its own, so that long answers hold up nothing else."""

    _agent: PlannerAgent
    _zone: tzinfo
    _feeds: Sequence[Callable[[], Message]]
    _broker: BrokerAddress
    _clock: Clock | None = None
    _serving: asyncio.Task[None] | None = None

    def prepare(self) -> None:
        self.node.listen(Clock, SOURCE)
        service = PlannerService(
            self._agent, self._broker, self.node.topics, self._unix_ms, self._feeds
        )
        self._serving = asyncio.create_task(
            service.run(lambda: log.info("Answering journeys.", extra={"event": "serving"}))
        )

    def on_connect(self) -> None:
        self.node.say(Hello(self.node.name, has_vehicles=False))

    def hear(self, message: Message, heard_s: float) -> None:
        if isinstance(message, Clock):
            self._clock = message

    def work(self, now_s: float) -> float:
        if self._serving and self._serving.done():
            self._serving.result()
        return math.inf

    def end(self) -> None:
        if self._serving:
            self._serving.cancel()

    def _unix_ms(self) -> int:
        """A run without dates is on the day on which it began."""
        clock, zone = self._clock, self._zone
        if clock is None:
            return int(time.time() * 1000)
        first = clock.midnight or local(clock.origin_unix_ms, zone)
        return midnight_ms(first.date(), first.tzinfo or zone) + clock.at(time.time())


def _warm_up(planner: Planner) -> None:
    """Compile the searches and find the usual walks, so that the first traveller does not wait."""
    timetable = planner.timetable
    if timetable.dates[0] > timetable.dates[1]:
        return
    origin, destination = (planner.network.sites[stop] for stop in timetable.calls["stop"][:2])
    noon_ms = midnight_ms(timetable.dates[0], timetable.zone) + 12 * 3_600_000
    query = Query(origin, destination, noon_ms, traveller=Traveller(frozenset(MODES)))
    for journey in planner.plan(query).journeys:
        for leg in journey.legs:
            planner.path(leg)
