import numpy as np
import pytest

from odt_stream.model.units import NEVER
from odt_stream.services.feeder.planning.enumeration import DOOR, View, best_trips
from oracles.feeder import described, pool_by_milp, pool_by_trying


def random_view(seed, parties, every_limit):
    """Driving times are drawn freely, so a detour can be a short cut."""
    dice = np.random.default_rng(seed)
    stations = dice.integers(1, 4)

    def minutes(low, high, *shape):
        return dice.integers(low * 60_000, high * 60_000, shape)

    doors = np.zeros(parties, DOOR)
    doors["seats"], doors["wheelchairs"] = dice.integers(1, 4, parties), dice.random(parties) < 0.2
    doors["first_ms"], doors["start_ms"] = minutes(0, 10, parties), minutes(0, 10, parties)
    doors["from_ms"], doors["until_ms"], doors["max_ride_ms"] = (
        minutes(0, 20, parties),
        NEVER,
        NEVER,
    )
    closes_ms = minutes(10, 60, parties, stations)
    opens_ms = np.full_like(closes_ms, -NEVER)
    if every_limit:
        doors["until_ms"], doors["max_ride_ms"] = minutes(15, 50, parties), minutes(8, 40, parties)
        opens_ms = closes_ms - minutes(10, 40, parties, stations)
    drives = minutes(0, 10, parties, parties), minutes(1, 15, parties, stations)
    room = int(dice.integers(2, 8)), int(dice.integers(2))
    return View(doors, *drives, opens_ms, closes_ms, minutes(0, 3, stations), *room, 30_000)


@pytest.mark.parametrize("size", [0, 1, 4, 10])
def test_pools_equal_those_of_trying_every_order(size):
    shared = 0
    for seed in range(40):
        view, max_pickups = random_view(seed, seed % 7, every_limit=True), 1 + seed % 4
        pool = described(view, best_trips(view, max_pickups, size))
        assert pool == pool_by_trying(view, max_pickups)[: size or None]
        shared += any(len(parties) > 1 for parties, _, _ in pool)
    assert shared >= 5


@pytest.mark.parametrize(
    "seed", [1, *(pytest.param(n, marks=pytest.mark.slow) for n in range(2, 20))]
)
def test_pools_equal_the_best_trips_of_the_papers_milp(seed):
    view = random_view(seed, 7, every_limit=False)
    pool = described(view, best_trips(view, 3, 10))
    assert pool
    assert pool == pool_by_milp(view, 3, 10)


def test_a_list_that_outgrows_its_first_room_is_complete():
    view = random_view(0, 30, every_limit=False)._replace(seats=12, wheelchairs=3)
    view.closes_ms[:] = NEVER
    assert len(best_trips(view, 3, 0)) == 30 + 435 + 4060
