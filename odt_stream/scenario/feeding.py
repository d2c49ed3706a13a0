"""A world's feeder."""

from odt_stream.feeder.access import Access
from odt_stream.scenario.world import World


def access_of(world: World) -> Access:
    """On the timetable as published."""
    assert world.transit
    assert world.transit.hub
    terms, streets = world.settings.feeder_terms(), world.router.streets
    return Access(world.planner(), streets, world.transit.hub, terms, world.midnight_unix_ms)
