"""Which rider goes with which driver, so that the most time is saved in all.

Searching every pair would take too long. Each pair instead gets a bound on its saving, and the
assignment is solved on those. The pairs that it picks are searched and their bounds replaced, until
it picks only searched pairs. That assignment is optimal, since no bound is too low.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from odt_stream.carpool.arcs import FAR
from odt_stream.carpool.driving import Driving
from odt_stream.carpool.kerbs import Kerbs
from odt_stream.carpool.meeting import BEST, Method, Outcome, five_searches
from odt_stream.carpool.parties import Driver, Rider
from odt_stream.carpool.search import NONE
from odt_stream.carpool.telling import tell
from odt_stream.model.kernel import Flags, Ints, Ints32, threaded_kernel
from odt_stream.model.units import DAY_MS


class Matching(NamedTuple):
    pairs: dict[tuple[int, int], Outcome]
    """By the positions of the driver and the rider."""
    searched: int


def match(
    kerbs: Kerbs, drivers: Sequence[Driver], riders: Sequence[Rider], method: Method = BEST
) -> Matching:
    from scipy.optimize import linear_sum_assignment

    if not (drivers and riders):
        return Matching({}, 0)
    alone_ms = np.add.outer([d.alone_ms for d in drivers], [_alone_ms(r) for r in riders])
    saving_ms = np.maximum(alone_ms - least_costs_ms(kerbs, drivers, riders), 0)
    outcomes: dict[tuple[int, int], Outcome] = {}
    while True:
        rows, columns = linear_sum_assignment(saving_ms, maximize=True)
        chosen = [p for p in zip(rows.tolist(), columns.tolist(), strict=True) if saving_ms[p]]
        if all(pair in outcomes for pair in chosen):
            return Matching({pair: outcomes[pair] for pair in chosen}, len(outcomes))
        for pair in chosen:
            if pair not in outcomes:
                driver, rider = drivers[pair[0]], riders[pair[1]]
                found = five_searches(kerbs, driver, rider, method, int(alone_ms[pair]))
                best = None if found.last == NONE else tell(kerbs, rider.riding, found)
                outcomes[pair] = outcome = Outcome(best, driver.alone_ms, rider.alone_ms)
                saving_ms[pair] = alone_ms[pair] - best.cost_ms if best and outcome.gains else 0


def _alone_ms(rider: Rider) -> int:
    """One who has no way alone counts as needing a day, and so goes first."""
    return DAY_MS if rider.alone_ms is None else min(rider.alone_ms, DAY_MS)


class _Drivers(NamedTuple):
    """Lower bounds by driver and car node."""

    to_ms: Ints32
    from_ms: Ints32
    at_ms: Ints
    due_ms: Ints


def least_costs_ms(kerbs: Kerbs, drivers: Sequence[Driver], riders: Sequence[Rider]) -> Ints:
    """A lower bound for each pair: the greater of two that each leave out half of the problem.

    One takes the best pickup, as if each person could go on from there by their own fastest way.
    The other takes the best drop-off, as if each could get there by theirs.
    """
    least_ms = np.zeros((len(drivers), len(riders)), np.int64)
    by_traffic: dict[Driving, list[int]] = defaultdict(list)
    for number, driver in enumerate(drivers):
        by_traffic[driver.driving].append(number)
    for driving, numbers in by_traffic.items():
        group = [drivers[number] for number in numbers]
        table = _Drivers(
            np.array([driving.ahead.times_from(driver.origin) for driver in group]),
            np.array([driving.behind.times_from(driver.destination) for driver in group]),
            np.array([driver.offer.at_ms for driver in group]),
            np.array([driver.due_ms for driver in group]),
        )
        for column, rider in enumerate(riders):
            pickups, dropoffs = map(np.flatnonzero, rider.areas)
            reach_ms = np.minimum(rider.reach_ms(_alone_ms(rider)), _alone_ms(rider))
            left_ms = rider.left_ms[kerbs.on_foot]
            driven_to_ms = driving.ahead.times_from(pickups, reach_ms[pickups])
            driven_on_ms = driving.behind.times_from(dropoffs, left_ms[dropoffs])
            costs_ms = np.zeros(len(group), np.int64)
            halves = (reach_ms.astype(np.int32), driven_on_ms), (driven_to_ms, left_ms)
            for area, half in zip(rider.areas, halves, strict=True):
                _raise_bounds(table, rider.request.at_ms, area, *half, costs_ms)
            least_ms[numbers, column] = costs_ms
    return least_ms


@threaded_kernel
def _raise_bounds(
    drivers: _Drivers, at_ms: int, area: Flags, to_ms: Ints32, from_ms: Ints32, costs_ms: Ints
) -> None:
    """To the least cost of both being at one kerb of an area. Times count from the rider's."""
    for driver in range(len(costs_ms)):
        later_ms = np.int32(max(min(drivers.at_ms[driver] - at_ms, FAR), -FAR))
        due_ms = np.int32(max(min(drivers.due_ms[driver] - at_ms, 4 * FAR), -FAR))
        driver_to_ms, driver_from_ms = drivers.to_ms[driver], drivers.from_ms[driver]
        least_ms = np.int32(7 * FAR)
        for node in range(len(area)):
            met_ms = max(np.int32(later_ms + driver_to_ms[node]), to_ms[node])
            home_ms = np.int32(met_ms + driver_from_ms[node])
            both_ms = np.int32(home_ms + met_ms + from_ms[node])
            least_ms = min(least_ms, both_ms if area[node] & (home_ms <= due_ms) else least_ms)
        costs_ms[driver] = max(costs_ms[driver], least_ms - later_ms)
