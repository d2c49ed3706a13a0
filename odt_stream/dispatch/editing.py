"""Changes that a vehicle makes to its own schedule."""

from odt_stream.dispatch.insertion import inserted
from odt_stream.dispatch.records import (
    DROPOFF,
    NOWHERE,
    PICKUP,
    Fleet,
    copied,
    find,
    open_stops,
    without,
)
from odt_stream.dispatch.timing import cost_of, retime
from odt_stream.model.kernel import Record, Records, inline, kernel, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel

MAX_STRETCH = 12
"""The most stops in a row that `reorder` rebuilds at once."""


@road_kernel
def exchange(
    roads: Roads, fleet: Fleet, index: int, dropped: int, rides: Records, max_cost: int
) -> bool:
    """Drop a ride, if it has that one, and insert `rides` in turn. Does all of it or nothing.

    `rides` holds a pickup and a drop-off for each. None may add more than `max_cost`.
    """
    vehicle = fleet.vehicles[index]
    stops = without(open_stops(fleet, index), dropped, fleet.drafts[1])
    if len(stops) < vehicle.count - vehicle.passed and retime(roads, vehicle, stops) == NEVER:
        return False
    out = fleet.drafts[0]
    for at in range(0, len(rides), 2):
        if inserted(roads, vehicle, stops, rides[at], rides[at + 1], max_cost + 1, out) == NEVER:
            return False
        stops = copied(out[: len(stops) + 2], fleet.drafts[1])
    _adopt(fleet, index, stops)
    return True


@road_kernel
def reorder(
    roads: Roads, fleet: Fleet, index: int, min_gain: int, from_ms: int, until_ms: int
) -> bool:
    """Rebuild stretches that begin between two times, until none gains more than `min_gain`.

    The waiting riders who have a stop in a stretch are taken out, and put back one by one where
    they fit best, from either end. Moving one rider at a time cannot turn a loop round or shift a
    cluster of stops, because the others hold each in place.
    """
    vehicle, stops = fleet.vehicles[index], open_stops(fleet, index)
    changed, first, unimproved = False, 0, 0
    while len(stops) > 2 and unimproved < len(stops):
        unimproved += 1
        is_near = stops[first].latest_ms >= from_ms and stops[first].earliest_ms <= until_ms
        for end in range(first + 1, min(first + MAX_STRETCH, len(stops)) + 1 if is_near else 0):
            if _is_new_rider(stops, first, end - 1) and _rebuild(
                roads, vehicle, stops, first, end, min_gain, fleet.drafts
            ):
                _adopt(fleet, index, fleet.drafts[1][: len(stops)])
                changed, unimproved = True, 0
        first = (first + 1) % len(stops)
    return changed


@subroutine
def _rebuild(
    roads: Roads,
    vehicle: Record,
    stops: Records,
    first: int,
    end: int,
    min_gain: int,
    drafts: Records,
) -> bool:
    """Tell whether rebuilding `stops[first:end]` pays, and leave the result in `drafts[1]`."""
    for backwards in range(min(end - first, 2)):
        rest = copied(stops, drafts[1])
        for position in range(first, end):
            if _is_new_rider(stops, first, position):
                rest = without(rest, stops[position].job, drafts[1])
        budget = cost_of(roads, vehicle, stops) - retime(roads, vehicle, rest) - min_gain
        for step in range(end - first):
            position = end - 1 - step if backwards else first + step
            if budget > 0 and _is_new_rider(stops, first, position):
                ride = stops[position].job
                pickup, dropoff = (
                    stops[find(stops, ride, PICKUP)],
                    stops[find(stops, ride, DROPOFF)],
                )
                budget -= inserted(roads, vehicle, rest, pickup, dropoff, budget, drafts[0])
                rest = copied(drafts[0][: len(rest) + 2], drafts[1])
        if budget > 0:
            return True
    return False


@inline
def _is_new_rider(stops: Records, first: int, position: int) -> bool:
    """Whether a stop is the first, counting from `first`, of a rider who is not yet on board."""
    stop = stops[position]
    return bool(stop.kind == PICKUP or 0 <= find(stops, stop.job, PICKUP) < first)


@kernel
def replace(roads: Roads, fleet: Fleet, index: int, stops: Records) -> bool:
    """Make `stops` the open stops, if they keep every promise."""
    if retime(roads, fleet.vehicles[index], stops) == NEVER:
        return False
    _adopt(fleet, index, stops)
    return True


@inline
def _adopt(fleet: Fleet, index: int, stops: Records) -> None:
    vehicle = fleet.vehicles[index]
    vehicle.count = vehicle.passed + len(copied(stops, fleet.stops[index][vehicle.passed :]))
    vehicle.target = vehicle.leg_to = NOWHERE
    vehicle.may_trade = True
