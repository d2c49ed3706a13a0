"""The cheapest way to add a ride to a schedule, and the vehicle for which it is cheapest."""

from odt_stream.dispatch.records import (
    DROPOFF,
    NOBODY,
    PICKUP,
    Fleet,
    can_stay_aboard,
    find,
    has_rides,
    is_internal,
    open_stops,
    state_before,
    with_ride,
)
from odt_stream.dispatch.screening import can_reach, least_added
from odt_stream.dispatch.timing import cost_of, estimate_leg, retime, stop_after
from odt_stream.model.kernel import Ints, Record, Records, kernel, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel


@road_kernel
def best_bidder(
    roads: Roads, fleet: Fleet, ride: Records, set_id: int, only_empty: bool
) -> tuple[int, int]:
    """The vehicle of a set that can add `ride`, a pickup and a drop-off, for least; and the cost.

    The best cost so far bounds each later search, so most end after a few lookups.
    """
    best, best_cost = NOBODY, NEVER
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if vehicle.set != set_id or not can_reach(roads, vehicle, ride[0]):
            continue
        stops = open_stops(fleet, index)
        if only_empty and has_rides(stops):
            continue
        cost, _, _ = cheapest_insertion(
            roads, vehicle, stops, ride[0], ride[1], best_cost, fleet.drafts[0]
        )
        if cost < best_cost and find(stops, ride[0].job, DROPOFF) < 0:
            best, best_cost = index, cost
    return best, best_cost


@kernel
def list_insertions(
    roads: Roads, fleet: Fleet, ride: Records, set_id: int, first: int, end: int, out: Ints
) -> int:
    """List each vehicle of a set, from `first` to `end`, that can add `ride`.

    A row has the vehicle, the cost, the pickup, the drop-off and the riders' stops that it had.
    """
    count, bound, draft = 0, NEVER, fleet.drafts[0]
    for index in range(first, end):
        vehicle, stops = fleet.vehicles[index], open_stops(fleet, index)
        if vehicle.set != set_id or find(stops, ride[0].job, DROPOFF) >= 0:
            continue
        cost = inserted(roads, vehicle, stops, ride[0], ride[1], bound, draft)
        if cost != NEVER:
            row, timed = out[count], draft[: len(stops) + 2]
            row[0], row[1], row[4] = index, cost, 0
            for position in range(len(stops)):
                row[4] += not is_internal(stops[position])
            row[2] = timed[find(timed, ride[0].job, PICKUP)].start_ms
            row[3] = timed[find(timed, ride[0].job, DROPOFF)].start_ms
            count += 1
    return count


@subroutine
def cheapest_insertion(
    roads: Roads,
    vehicle: Record,
    stops: Records,
    pickup: Record,
    dropoff: Record,
    bound: int,
    scratch: Records,
) -> tuple[int, int, int]:
    """The least added cost below `bound`, and the positions that the two stops go before.

    The cost is NEVER if there is none. Each of the O(n²) pairs of positions is screened in O(1) by
    its added driving, the loads and the stops' last starts. Only a pair that might be the best so
    far is timed in full, which is what settles ride limits, riders' delay, shared halts, energy
    and changing traffic.

    Traffic or a turn ban can make a pair cheaper than it was screened at. It then counts as
    screened, or else the answer would depend on the bound, and so on who shares the host.
    """
    best, best_first, best_second = NEVER, 0, 0
    least = least_added(roads, vehicle, stops, pickup, dropoff)
    if least >= bound:
        return best, best_first, best_second
    for first in range(len(stops) + 1):
        node, free_ms, fits = state_before(vehicle, stops, first, pickup)
        if not fits and free_ms < pickup.earliest_ms:
            continue
        leg_ms, added = estimate_leg(roads, vehicle, node, pickup.node, free_ms)
        if free_ms + leg_ms > pickup.latest_ms:
            break  # Coming by way of one more stop cannot be sooner.
        if not fits:
            continue
        node = pickup.node
        free_ms = max(free_ms + leg_ms, pickup.earliest_ms) + pickup.dwell_ms
        for second in range(first, len(stops) + 1):
            onward, last_ms, replaced, done_by_ms = stop_after(roads, vehicle, stops, second)
            if free_ms > done_by_ms:
                break
            leg_ms, cost = estimate_leg(roads, vehicle, node, dropoff.node, free_ms)
            if free_ms + leg_ms > dropoff.latest_ms:
                break
            done_ms = max(free_ms + leg_ms, dropoff.earliest_ms) + dropoff.dwell_ms
            if done_ms <= done_by_ms:
                leg_ms, onward_cost = estimate_leg(roads, vehicle, dropoff.node, onward, done_ms)
                screened = max(added + cost + onward_cost - replaced, least)
                if second > first and not vehicle.cost_per_cm:
                    screened = max(screened, added)
                if screened < bound and done_ms + leg_ms <= last_ms:
                    draft = with_ride(stops, pickup, dropoff, first, second, scratch)
                    timed = retime(roads, vehicle, draft)
                    cost = max(screened, timed - cost_of(roads, vehicle, stops))
                    if timed != NEVER and cost < bound:
                        best, bound, best_first, best_second = cost, cost, first, second
            if second == len(stops) or not can_stay_aboard(stops[second], pickup):
                break
            # Carry the new rider through this stop.
            stop = stops[second]
            leg_ms = stop.leg_ms
            if second == first:
                leg_ms, cost = estimate_leg(roads, vehicle, node, stop.node, free_ms)
                added += cost - replaced
            # Detours add time, but a detour can be shorter than the fastest way.
            if free_ms + leg_ms > last_ms or (added >= bound and not vehicle.cost_per_cm):
                break
            node, free_ms = stop.node, max(free_ms + leg_ms, stop.start_ms) + stop.dwell_ms
    return best, best_first, best_second


@subroutine
def inserted(
    roads: Roads,
    vehicle: Record,
    stops: Records,
    pickup: Record,
    dropoff: Record,
    bound: int,
    out: Records,
) -> int:
    """Write the timed schedule with the cheapest insertion to `out`. Returns the added cost."""
    cost, first, second = cheapest_insertion(roads, vehicle, stops, pickup, dropoff, bound, out)
    if cost != NEVER:
        retime(roads, vehicle, with_ride(stops, pickup, dropoff, first, second, out))
    return cost
