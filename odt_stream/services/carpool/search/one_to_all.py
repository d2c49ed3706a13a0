"""One-to-all searches for each driver and rider, which make it cheap to try every pair.

Three of the five searches depend on one person only. Done once, they give a lower bound for each
pair. The shared ride is then one PHAST pass, and only the rider's last path has to be searched.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from odt_stream.model.kernel import Ints32, threaded_kernel
from odt_stream.services.carpool.search.arcs import FAR
from odt_stream.services.carpool.search.driving import CarNetwork
from odt_stream.services.carpool.search.labels import NONE
from odt_stream.services.carpool.search.parties import Driver, Rider


class DriverTimes(NamedTuple):
    """Times by car node. The least ones ignore turn bans, which a stop on the way can get round."""

    to_ms: Ints32
    from_ms: Ints32
    least_to_ms: Ints32
    least_from_ms: Ints32


class RiderTimes(NamedTuple):
    """Times by car node."""

    to_ms: Ints32
    """FAR outside the pickup area."""
    least_from_ms: Ints32
    """FAR outside the drop-off area."""
    driven_to_ms: Ints32
    driven_from_ms: Ints32
    """With the one before, the least times if a car were waiting wherever it is wanted."""


class Dropoff(NamedTuple):
    cost_ms: int
    node: int
    shares: bool
    """False if the two might as well meet only there."""


def driver_times(driver: Driver) -> DriverTimes:
    driving, meeting_points = driver.driving, driver.driving.meeting_points
    origin_ms, destination_ms = np.full((2, len(meeting_points.marked)), FAR, np.int32)
    origin_ms[driver.origin] = destination_ms[driver.destination] = 0
    least = (
        driving.unbanned.times_from(origin_ms),
        driving.unbanned.reversed().times_from(destination_ms),
    )
    if meeting_points.turns.edges is meeting_points.car.edges:
        return DriverTimes(*least, *least)
    return DriverTimes(driving.out_ms(origin_ms), driving.in_ms(driver.destination), *least)


def rider_times(
    rider: Rider, limit_ms: int, traffics: Iterable[CarNetwork]
) -> Iterator[tuple[CarNetwork, RiderTimes]]:
    """For pickups within the limit."""
    left_ms = rider.left_ms[rider.meeting_points.on_foot]
    times_ms = np.minimum(rider.reach_ms(limit_ms), FAR), left_ms
    to_ms, from_ms = np.where(rider.areas, times_ms, FAR).astype(np.int32)
    for driving in traffics:
        driven = driving.unbanned.times_from(to_ms), driving.unbanned.reversed().times_from(from_ms)
        yield driving, RiderTimes(to_ms, from_ms, *driven)


class Pair(NamedTuple):
    """A driver and a rider who leave within a day of each other."""

    driver: Driver
    rider: Rider
    by_car: DriverTimes
    on_foot: RiderTimes

    def least_cost_ms(self) -> int:
        """The greater of two bounds, each of which leaves out half of the problem.

        One takes the best pickup, as if each person could go on from there by their own fastest
        way. The other takes the best drop-off, as if each could get there by theirs.
        """
        car, foot, (later_ms, due_ms) = self.by_car, self.on_foot, self._drivers_times_ms()
        halves = (
            (car.to_ms, car.least_from_ms, foot.to_ms, foot.driven_from_ms),
            (car.least_to_ms, car.from_ms, foot.driven_to_ms, foot.least_from_ms),
        )
        return max(_least_ms(later_ms, due_ms, *half) for half in halves) - later_ms

    def best_dropoff(self, least_ms: int, step_ms: int, most_ms: int, exact: bool) -> Dropoff | int:
        """The best one, if it costs up to a step more than is sure. Otherwise a higher bound.

        A cost of `most_ms` or more is of no interest.
        """
        rider, car, foot, points = self.rider, self.by_car, self.on_foot, self.rider.meeting_points
        later_ms, due_ms = self._drivers_times_ms()
        met_ms = np.where(car.to_ms < FAR, np.maximum(car.to_ms + later_ms, foot.to_ms), FAR)
        parted_ms = self.driver.driving.out_ms(met_ms)
        home_ms = parted_ms + car.from_ms
        cost_ms = home_ms + parted_ms - later_ms
        bounds_ms = np.where(home_ms <= due_ms, cost_ms + foot.least_from_ms, FAR)
        below_ms = min(max(least_ms, int(bounds_ms.min())) + step_ms, most_ms)
        dropoffs = np.flatnonzero(bounds_ms < below_ms)
        at_ms = rider.request.at_ms + parted_ms[dropoffs].astype(np.int64)
        found = rider.onwards(points.on_foot[dropoffs], at_ms, cost_ms[dropoffs], below_ms, exact)
        if found.last == NONE:
            return below_ms
        path = found.chain(found.last)
        dropoff = int(points.by_car[path["vertex"][0]])
        return Dropoff(int(path["cost_ms"][-1]), dropoff, parted_ms[dropoff] < met_ms[dropoff])

    def _drivers_times_ms(self) -> tuple[int, int]:
        """The departure and the latest arrival, after the rider's departure."""
        zero_ms = self.rider.request.at_ms
        due_ms = max(min(self.driver.due_ms - zero_ms, FAR - 1), -FAR)
        return self.driver.offer.at_ms - zero_ms, due_ms


@threaded_kernel
def _least_ms(
    later_ms: int,
    due_ms: int,
    driver_to_ms: Ints32,
    driver_from_ms: Ints32,
    rider_to_ms: Ints32,
    rider_from_ms: Ints32,
) -> int:
    """The least sum of both arrivals if they pass one node together. 32 bits let it vectorise."""
    least_ms = np.int32(7 * FAR)
    for node in range(len(driver_to_ms)):
        met_ms = max(np.int32(later_ms + driver_to_ms[node]), rider_to_ms[node])
        home_ms = np.int32(met_ms + driver_from_ms[node])
        both_ms = np.int32(home_ms + met_ms + rider_from_ms[node])
        least_ms = min(least_ms, both_ms if home_ms <= np.int32(due_ms) else np.int32(7 * FAR))
    return int(least_ms)
