"""Which vehicles can help with a request that fits nowhere, or with a rebuild around a ride."""

from odt_stream.dispatch.chance import chance
from odt_stream.dispatch.insertion import cheapest_insertion
from odt_stream.dispatch.records import DROPOFF, NOBODY, Fleet, find, open_stops, without
from odt_stream.dispatch.ruin_recreate import NO_RIDE
from odt_stream.dispatch.screening import can_reach
from odt_stream.dispatch.timing import cost_of, retime
from odt_stream.model.kernel import Ints, Record, Records, inline
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel
from odt_stream.network.roads.paths import at_least_ms


@road_kernel
def best_ejection(
    roads: Roads, fleet: Fleet, ride: Records, set_id: int, heard_ms: int, spared: Ints
) -> tuple[int, int, int]:
    """The vehicle of a set that can take `ride` for least in place of one that it has.

    Returns the vehicle, what its cost would change by, and the ride to give up. That is never the
    one that `spared` names for the vehicle. Only those in the set since `heard_ms` know of `ride`.
    """
    best, best_cost, ejected = NOBODY, NEVER, NO_RIDE
    pickup, dropoff = ride[0], ride[1]
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if vehicle.set != set_id or vehicle.joined_ms > heard_ms or not vehicle.may_trade:
            continue
        stops = open_stops(fleet, index)
        if not can_reach(roads, vehicle, pickup) or find(stops, pickup.job, DROPOFF) >= 0:
            continue
        for position in range(len(stops)):
            stop = stops[position]
            if not stop.tradable or stop.job == spared[index] or not _overlaps(stops, stop, ride):
                continue
            rest = without(stops, stop.job, fleet.drafts[1])
            left = retime(roads, vehicle, rest)
            if left == NEVER:
                continue
            saving = cost_of(roads, vehicle, stops) - left
            bound = NEVER if best == NOBODY else best_cost + saving
            cost, _, _ = cheapest_insertion(
                roads, vehicle, rest, pickup, dropoff, bound, fleet.drafts[0]
            )
            if cost != NEVER:
                best, best_cost, ejected = index, cost - saving, stop.job
    return best, best_cost, ejected


@inline
def _overlaps(stops: Records, pickup: Record, ride: Records) -> bool:
    """Whether two rides are near enough in time for one to be in the other's way."""
    margin_ms = ride[1].latest_ms - ride[0].earliest_ms
    if pickup.earliest_ms > ride[1].latest_ms + margin_ms:
        return False
    dropoff = stops[find(stops, pickup.job, DROPOFF)]
    return bool(dropoff.latest_ms >= ride[0].earliest_ms - margin_ms)


@road_kernel
def remoteness(
    roads: Roads, fleet: Fleet, ride: Records, set_id: int, seed: int, out: Ints
) -> None:
    """How far each vehicle of a set passes from a ride's two stops, and NEVER for the others.

    The seed stretches each figure by up to a half, so that rebuilds meet new neighbours.
    """
    for index in range(len(fleet.vehicles)):
        vehicle, out[index] = fleet.vehicles[index], NEVER
        if vehicle.set == set_id:
            stops = open_stops(fleet, index)
            apart_ms = _apart_ms(roads, vehicle, stops, ride[0])
            apart_ms += _apart_ms(roads, vehicle, stops, ride[1])
            out[index] = min(int(apart_ms * (1 + chance(vehicle.key, seed) / 2)), NEVER - 1)


@inline
def _apart_ms(roads: Roads, vehicle: Record, stops: Records, wanted: Record) -> int:
    """The least, over a schedule's places, of the drive to a stop and the time outside its window.

    A vehicle counts as being at a place until its next stop begins.
    """
    least, node, free_ms = NEVER, vehicle.node, vehicle.ready_ms
    for position in range(len(stops) + 1):
        until_ms = stops[position].start_ms if position < len(stops) else vehicle.shift_end_ms
        apart_ms = max(wanted.earliest_ms - until_ms, free_ms - wanted.latest_ms, 0)
        if apart_ms < least and not (position < len(stops) and stops[position].off_duty):
            least = min(least, apart_ms + at_least_ms(roads, node, wanted.node, free_ms))
        if position < len(stops):
            node, free_ms = stops[position].node, stops[position].start_ms
    return least
