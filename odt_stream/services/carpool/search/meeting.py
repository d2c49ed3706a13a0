"""The best carpool of one driver and one rider."""

from typing import NamedTuple

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags
from odt_stream.model.units import DAY_MS, NEVER
from odt_stream.services.carpool.search import labels
from odt_stream.services.carpool.search.lower_bounds import Ends, bounds_for, no_bounds
from odt_stream.services.carpool.search.parties import Driver, Rider
from odt_stream.services.carpool.search.path_reconstruction import reconstruct
from odt_stream.services.carpool.trips import Carpool


class Method(NamedTuple):
    exact: bool = True
    """Whether labels are compared by the exact rule, or by the paper's heuristic one."""
    guided: bool = True


BEST = Method()


class Outcome(NamedTuple):
    carpool: Carpool | None
    """None if the limits allow none."""
    driver_alone_ms: int
    rider_alone_ms: int | None
    """None if the rider has no way without the car."""

    @property
    def detour_ms(self) -> int | None:
        return self.carpool.driver_ms - self.driver_alone_ms if self.carpool else None

    @property
    def saving_ms(self) -> int | None:
        if self.carpool is None or self.rider_alone_ms is None:
            return None
        return self.driver_alone_ms + self.rider_alone_ms - self.carpool.cost_ms

    @property
    def gains(self) -> bool:
        if self.carpool is None or self.carpool.pickup == self.carpool.dropoff:
            return False
        return self.saving_ms is None or self.saving_ms > 0

    @property
    def verdict(self) -> str:
        if self.carpool is None:
            return "There is no carpool within the driver's longest detour."
        if self.carpool.pickup == self.carpool.dropoff:
            return "Sharing gains nothing: no stretch is worth riding together."
        if (saving_ms := self.saving_ms) is None:
            return "The rider has no way there without the car."
        if saving_ms > 0:
            return f"Sharing saves {duration_text(saving_ms)} in all."
        longer = f"{duration_text(-saving_ms)} longer than" if saving_ms else "as long as"
        return f"Sharing gains nothing: in all it takes {longer} travelling alone."


def duration_text(time_ms: int) -> str:
    return f"{-(-time_ms // 1000)} s" if time_ms < 60_000 else f"{time_ms / 60_000:,.1f} min"


def meet(driver: Driver, rider: Rider, method: Method = BEST) -> Outcome:
    """A place that cannot be reached at all is an error. Limits that leave nothing are not."""
    if abs(driver.offer.at_ms - rider.request.at_ms) > DAY_MS:
        raise InputError("The driver and the rider leave more than a day apart.")
    driver_alone_ms = driver.alone_ms
    found = five_searches(driver, rider, method)
    if found.last != labels.NONE:
        return Outcome(reconstruct(rider.riding, found), driver_alone_ms, rider.alone_ms)
    cheapest = Method(exact=False, guided=False)
    found = five_searches(driver, rider, cheapest, capped=False)
    if found.last == labels.NONE:
        raise InputError(_out_of_reach(found, rider))
    return Outcome(None, driver_alone_ms, rider.alone_ms)


def five_searches(
    driver: Driver,
    rider: Rider,
    method: Method = BEST,
    *,
    areas: Flags | None = None,
    capped: bool = True,
) -> labels.Found:
    driving, riding, on_foot = driver.driving, rider.riding, rider.meeting_points.on_foot
    areas = rider.areas if areas is None else areas
    driver_ms, rider_ms = driver.offer.at_ms, rider.request.at_ms
    if (part := driving.part[driver.origin]) == driving.part[driver.destination]:
        # A search would otherwise never stop looking for a meeting point in a detached car park.
        areas = areas & (driving.part == part)
    bounds = no_bounds()
    if method.guided and all(map(np.any, areas)):
        first_ms = min(driver_ms, rider_ms)
        lateness_ms = driver_ms - first_ms, rider_ms - first_ms
        ends = Ends(driver.origin, driver.destination, *lateness_ms, areas, on_foot)
        bounds = bounds_for(ends, driving.landmark_ms, rider.left_ms)
    problem = labels.Problem(
        (riding.graph, driving.forwards, driving.forwards, driving.backwards, riding.graph),
        areas,
        on_foot,
        rider.destination,
        driver_ms + rider_ms,
        driver.due_ms if capped else NEVER,
        exact=method.exact,
    )
    sources = [
        (labels.RIDER_TO, rider.origin, rider_ms, 0),
        (labels.DRIVER_TO, driver.origin, driver_ms, 0),
        *(
            (labels.DRIVER_FROM, vertex, driver_ms, 0)
            for vertex in driving.arrivals(driver.destination)
        ),
    ]
    return labels.search(problem, rider.before, rider.after, bounds, sources)


def _out_of_reach(found: labels.Found, rider: Rider) -> str:
    """Names the first stage at which a search with no limit on the detour came to nothing."""
    rider_to, driver_to, shared, driver_from = found.met != labels.NONE
    request = rider.request
    if not driver_to.any():
        return "The driver cannot drive by way of the pickup area."
    if not (rider_to & driver_to).any():
        goal = "the pickup area" if request.pickup_area else "any street that the driver can reach"
        return f'There is no way from the rider\'s origin "{request.origin}" to {goal}.'
    if not (shared & driver_from).any():
        area = "the drop-off area" if request.dropoff_area else "any place that the rider can reach"
        return f"The driver cannot drive by way of {area}."
    start = "the drop-off area" if request.dropoff_area else "any street that the driver can reach"
    return f'There is no way to the rider\'s destination "{request.destination}" from {start}.'
