"""What the map shows of transit, and the demo town's own planner."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AsyncExitStack
from typing import Any

from odt_stream.model.units import DAY_MS
from odt_stream.network.geometry.projection import Projection
from odt_stream.web.site import Site

View = dict[str, Any]


def prepare_transit(site: Site, clock: Callable[[], int], exits: AsyncExitStack) -> View:
    """Start the town's planner if this is the town. Any other planner is a node of its own."""
    if not site.is_town:
        return {"lines": [], "stops": [], "globe": _globe(site.streets.projection)}

    from odt_stream.demo.transit import GLOBE, TownTransit
    from odt_stream.services.planner.agent import PlannerAgent
    from odt_stream.services.planner.answers import answerers_of
    from odt_stream.services.planner.worker import PlannerService

    town, midnight_ms = TownTransit(site.streets), int(time.time() * 1000) // DAY_MS * DAY_MS
    agent = PlannerAgent(
        town.planner(midnight_ms), midnight_ms, answerers_of(site.settings.services)
    )
    service = PlannerService(agent, site.broker, site.topics, clock)
    exits.callback(asyncio.create_task(service.run()).cancel)
    return {**town.drawing(), "globe": _globe(site.streets.projection or GLOBE)}


def _globe(projection: Projection | None) -> dict[str, float] | None:
    """The centre, and the metres in a degree each way."""
    if projection is None:
        return None
    east_m, north_m = projection.to_plane(projection.lat + 1, projection.lon + 1)
    return {"lat": projection.lat, "lon": projection.lon, "north_m": north_m, "east_m": east_m}
