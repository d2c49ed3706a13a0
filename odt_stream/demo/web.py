"""The demo town on the map, and its planner. Any other planner is a node of its own."""

import asyncio
import time

from odt_stream.demo.town import town_scenery
from odt_stream.demo.transit import GLOBE, TownTransit
from odt_stream.model.units import DAY_MS
from odt_stream.services.planner.agent import PlannerAgent, answerers_of
from odt_stream.services.planner.worker import PlannerService
from odt_stream.web.client import RunClient
from odt_stream.web.extension import View, WebExtension
from odt_stream.web.views import globe


class TownWeb(WebExtension):
    layer = "town.js"

    def __init__(self, client: RunClient) -> None:
        super().__init__(client)
        config, midnight_ms = client.config, int(time.time() * 1000) // DAY_MS * DAY_MS
        self._transit = TownTransit(config.streets)
        answerers = answerers_of(config.settings.services)
        agent = PlannerAgent(self._transit.planner(midnight_ms), midnight_ms, answerers)
        state = client.map_state
        planner = PlannerService(agent, config.broker, config.topics, lambda: state.now_ms)
        self._planning = asyncio.create_task(planner.run())

    def scene(self) -> View:
        return {"scenery": town_scenery(), "transit": self._transit.view(), "globe": globe(GLOBE)}
