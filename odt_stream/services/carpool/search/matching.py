"""Which rider goes with which driver, so that the most time is saved in all.

Searching every pair would take too long. Each pair instead gets a bound on its saving, and the
assignment is solved on those. A pair that it picks is searched a little way beyond its bound, which
either settles the saving or lowers the bound. An assignment that picks only settled pairs is
optimal, since no bound is too low.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from odt_stream.model.units import DAY_MS
from odt_stream.services.carpool.search.arcs import FAR
from odt_stream.services.carpool.search.meeting import BEST, Method, Outcome, five_searches
from odt_stream.services.carpool.search.one_to_all import Dropoff, Pair, driver_times, rider_times
from odt_stream.services.carpool.search.parties import Driver, Rider
from odt_stream.services.carpool.search.path_reconstruction import reconstruct

_FIRST_STEP_MS = 300_000


def match(
    drivers: Sequence[Driver], riders: Sequence[Rider], method: Method = BEST
) -> dict[tuple[int, int], Outcome]:
    """By the positions of the driver and the rider."""
    from scipy.optimize import linear_sum_assignment

    if not (drivers and riders):
        return {}
    pairs = dict(_pairs(drivers, riders))
    alone_ms = np.add.outer([d.alone_ms for d in drivers], [_alone_ms(r) for r in riders])
    alone_ms = np.minimum(alone_ms, FAR)
    saving_ms = np.zeros_like(alone_ms)
    for key, pair in pairs.items():
        saving_ms[key] = max(alone_ms[key] - pair.least_cost_ms(), 0)
    settled: dict[tuple[int, int], Dropoff] = {}
    searches: Counter[tuple[int, int]] = Counter()
    while True:
        rows, columns = linear_sum_assignment(saving_ms, maximize=True)
        assigned = zip(rows.tolist(), columns.tolist(), strict=True)
        chosen = [key for key in assigned if saving_ms[key]]
        if not (doubtful := [key for key in chosen if key not in settled]):
            return {key: _with_paths(pairs[key], settled[key]) for key in chosen}
        for key in doubtful:
            least_ms, step_ms = int(alone_ms[key] - saving_ms[key]), _FIRST_STEP_MS << searches[key]
            searches[key] += 1
            found = pairs[key].best_dropoff(least_ms, step_ms, int(alone_ms[key]), method.exact)
            if isinstance(found, Dropoff):
                settled[key] = found
                found = found.cost_ms if found.shares else alone_ms[key]
            saving_ms[key] = max(alone_ms[key] - found, 0)


def _alone_ms(rider: Rider) -> int:
    """One who has no way alone counts as needing a day, and so goes first."""
    return DAY_MS if rider.alone_ms is None else min(rider.alone_ms, DAY_MS)


def _pairs(
    drivers: Sequence[Driver], riders: Sequence[Rider]
) -> Iterator[tuple[tuple[int, int], Pair]]:
    by_car = [driver_times(driver) for driver in drivers]
    # A rider who is picked up later than they would arrive alone loses more than any driver gains.
    gain_ms = max(
        driver.alone_ms - int(times.least_from_ms[driver.origin])
        for driver, times in zip(drivers, by_car, strict=True)
    )
    traffics = {driver.driving for driver in drivers}
    for column, rider in enumerate(riders):
        on_foot = dict(rider_times(rider, _alone_ms(rider) + gain_ms, traffics))
        for row, driver in enumerate(drivers):
            if abs(driver.offer.at_ms - rider.request.at_ms) <= DAY_MS:
                yield (row, column), Pair(driver, rider, by_car[row], on_foot[driver.driving])


def _with_paths(pair: Pair, dropoff: Dropoff) -> Outcome:
    """With the drop-off known, the five searches soon have the paths."""
    driver, rider = pair.driver, pair.rider
    areas = np.array([rider.areas[0], np.arange(len(rider.areas[0])) == dropoff.node])
    found = five_searches(driver, rider, areas=areas)
    return Outcome(reconstruct(rider.riding, found), driver.alone_ms, rider.alone_ms)
