"""A world as the feeder's planning sees it."""

from functools import lru_cache

from odt_stream.model.units import to_ms
from odt_stream.scenario.world import World
from odt_stream.services.feeder.planning.access import Access
from odt_stream.services.feeder.settings import FeederSettings
from odt_stream.services.feeder.terms import Hub, Outlook, Terms
from odt_stream.services.planner.loading import planner_of


@lru_cache(maxsize=1)
def access_of(world: World) -> Access:
    """Between doors and the hub, on the timetable as published. It is slow to make."""
    own, hub = world.settings.of(FeederSettings), world.transit and world.transit.hub
    assert isinstance(hub, Hub)
    terms = Terms(
        outlook=Outlook(own.radius, to_ms(own.first_mile_bound), to_ms(own.lead_time)),
        buffer_ms=to_ms(own.transfer_buffer),
        boarding_ms=world.rules.dwell_ms,
        max_wait_ms=world.rules.max_wait_ms,
        max_pickups=own.max_pickups,
        pool=own.pool,
        max_walk_m=own.first_mile_walk,
        lines=frozenset(own.line),
        solver=own.solver,
        memory_bytes=round(own.dpop_memory * 1e6),
    )
    return Access(planner_of(world), world.router.streets, hub, terms, world.midnight_unix_ms)
