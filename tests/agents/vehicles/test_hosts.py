from dataclasses import replace

import pytest

from odt_stream.demo import town
from odt_stream.protocol.driving import Drove
from odt_stream.scenario.loading import load_world
from odt_stream.scenario.settings import Settings
from odt_stream.services import SERVICES


def small_town(**changes):
    """A rush in which requests often come in the same round."""
    settings = Settings.checked(town.SETTINGS, SERVICES).overridden(
        {"vehicles": 12, "max_wait": 240, **changes}
    )
    streets = town.town_streets()
    demand = town.town_demand(streets, settings.seed, requests=90)
    for row, booking in enumerate(demand.bookings):
        demand.bookings[row] = replace(booking, time_ms=booking.time_ms // 60_000 * 60_000)
    return load_world(settings, streets, demand)


@pytest.mark.parametrize("range_m", [None, 700])
@pytest.mark.parametrize(
    ("strategy", "idle"),
    [("insertion", "stay"), ("ornina", "rebalance"), ("ornina", "cruise"), ("greedy", "rebalance")],
)
def test_one_host_of_many_vehicles_equals_many_hosts_of_one(run, strategy, idle, range_m):
    world = small_town(strategy=strategy, idle=idle, range=range_m)
    one, three, many = (run.world(world, hosts) for hosts in (1, 3, 12))

    def drives(result):
        return sorted((d.vehicle, d.times_ms, d.nodes) for d in result.said(Drove))

    assert one.summary["served"] > 20
    assert one.rows == three.rows == many.rows
    assert drives(one) == drives(three) == drives(many)
