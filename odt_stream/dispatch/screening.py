"""Bounds on what a change to a schedule costs or saves, from landmarks and with no routing.

They rule out most vehicles for a request or a trade before any search. Near a change of
traffic they can be a little too strict. Callers then hold the exact figure to the bound, or else
an answer would depend on what it was compared with, and so on who shares the host.
"""

from odt_stream.dispatch.records import can_stay_aboard, state_before
from odt_stream.dispatch.timing import cost_of, least_leg, stop_after
from odt_stream.model.kernel import Record, Records, inline, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads
from odt_stream.network.roads.paths import at_least_ms


@inline
def can_reach(roads: Roads, vehicle: Record, pickup: Record) -> bool:
    """Whether the vehicle might be in time if it drove straight there."""
    drive_ms = at_least_ms(roads, vehicle.node, pickup.node, vehicle.ready_ms)
    return bool(vehicle.ready_ms + drive_ms <= pickup.latest_ms)


@subroutine
def least_added(
    roads: Roads, vehicle: Record, stops: Records, pickup: Record, dropoff: Record
) -> int:
    """The least that a ride can add to a timed schedule, or NEVER if it cannot fit. O(n)."""
    least = aboard = NEVER  # `aboard` is the least for a pickup at an earlier position.
    for position in range(len(stops) + 1):
        node, free_ms, fits = state_before(vehicle, stops, position, pickup)
        if aboard == NEVER and not fits and free_ms < pickup.earliest_ms:
            continue
        onward, last_ms, replaced, _ = stop_after(roads, vehicle, stops, position)
        if aboard != NEVER:
            cost = _least_via(roads, vehicle, node, free_ms, dropoff, onward, last_ms)
            least = min(least, NEVER if cost == NEVER else aboard + cost - replaced)
        leg_ms, cost = least_leg(roads, vehicle, node, pickup.node, free_ms)
        if fits and free_ms + leg_ms <= pickup.latest_ms:
            free_ms = max(free_ms + leg_ms, pickup.earliest_ms) + pickup.dwell_ms
            rest = _least_via(roads, vehicle, pickup.node, free_ms, dropoff, onward, last_ms)
            least = min(least, NEVER if rest == NEVER else cost + rest - replaced)
            leg_ms, rest = least_leg(roads, vehicle, pickup.node, onward, free_ms)
            if free_ms + leg_ms <= last_ms:
                aboard = min(aboard, cost + rest - replaced)
        if position < len(stops) and not can_stay_aboard(stops[position], pickup):
            aboard = NEVER
        if aboard == NEVER and free_ms > pickup.latest_ms + pickup.dwell_ms:
            break
    return least


@subroutine
def most_saved(roads: Roads, vehicle: Record, stops: Records, ride: int, other: int) -> int:
    """The most that a timed schedule can save by giving up one ride or two. O(n)."""
    saved = cost_of(roads, vehicle, stops)
    node, free_ms, bypasses = vehicle.node, vehicle.ready_ms, False
    for position in range(len(stops)):
        stop = stops[position]
        if stop.job in (ride, other):
            bypasses = True
            continue
        if stop.anywhere:
            continue
        saved -= (
            least_leg(roads, vehicle, node, stop.node, free_ms)[1] if bypasses else stop.leg_cost
        )
        node, free_ms, bypasses = stop.node, stop.start_ms + stop.dwell_ms, False
    return saved - least_leg(roads, vehicle, node, vehicle.end, free_ms)[1]


@inline
def _least_via(
    roads: Roads, vehicle: Record, node: int, free_ms: int, stop: Record, onward: int, last_ms: int
) -> int:
    """The least cost of driving to a stop and onward, or NEVER if either would be missed."""
    there_ms, there = least_leg(roads, vehicle, node, stop.node, free_ms)
    done_ms = max(free_ms + there_ms, stop.earliest_ms) + stop.dwell_ms
    onward_ms, cost = least_leg(roads, vehicle, stop.node, onward, done_ms)
    in_time = free_ms + there_ms <= stop.latest_ms and done_ms + onward_ms <= last_ms
    return there + cost if in_time else NEVER
