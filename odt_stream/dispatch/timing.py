"""When the stops of a schedule take place, whether that keeps every promise, and what it costs."""

from odt_stream.dispatch.records import NOWHERE, find
from odt_stream.model.kernel import Record, Records, inline, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads import Roads, length_cm, travel_ms


@inline
def leg(roads: Roads, vehicle: Record, start: int, end: int) -> tuple[int, int]:
    """The time and cost of a drive. The drive to no depot is free."""
    if end == NOWHERE:
        return 0, 0
    time_ms = travel_ms(roads, start, end)
    cost = time_ms * vehicle.time_weight
    if vehicle.cost_per_cm:
        cost += length_cm(roads, start, end) * vehicle.cost_per_cm
    return time_ms, int(min(cost, NEVER))


@inline
def home_leg(roads: Roads, vehicle: Record, stops: Records) -> tuple[int, int]:
    return leg(roads, vehicle, stops[-1].node if len(stops) else vehicle.node, vehicle.end)


@inline
def cost_of(roads: Roads, vehicle: Record, stops: Records) -> int:
    """The cost of a timed schedule, from the anchor to the depot."""
    cost = home_leg(roads, vehicle, stops)[1]
    for position in range(len(stops)):
        stop = stops[position]
        cost += stop.leg_cost
        if not stop.pickup:
            cost += int((stop.start_ms - stop.earliest_ms) * vehicle.delay_weight)
    return cost


@subroutine
def retime(roads: Roads, vehicle: Record, stops: Records) -> int:
    """Start each stop as early as the promises allow. Returns the cost, or NEVER if one breaks.

    A ride limit can be met by picking up later, which in turn delays other stops. These are
    difference constraints, so as in Bellman-Ford the times settle within one pass per ride, or
    they never will. Without ride limits this costs O(n).
    """
    if not _lay_legs(roads, vehicle, stops):
        return NEVER
    for _ in range(len(stops) // 2 + 1):
        if not _start_early(vehicle, stops):
            return NEVER
        if not _delay_pickups(stops):
            return cost_of(roads, vehicle, stops) if _mark_last(roads, vehicle, stops) else NEVER
    return NEVER


@subroutine
def retime_late(roads: Roads, vehicle: Record, stops: Records) -> None:
    """Time a schedule that must be driven whatever happens, moving the deadlines that it misses."""
    if retime(roads, vehicle, stops) != NEVER:
        return
    _lay_legs(roads, vehicle, stops)
    _start_early(vehicle, stops)
    free_ms = vehicle.ready_ms
    for position in range(len(stops)):
        stop = stops[position]
        stop.latest_ms = max(stop.latest_ms, stop.start_ms)
        pickup = find(stops, stop.ride, True)
        if pickup >= 0:
            stop.max_ride_ms = max(stop.max_ride_ms, stop.start_ms - stops[pickup].start_ms)
        free_ms = stop.start_ms + stop.dwell_ms
    vehicle.shift_end_ms = max(vehicle.shift_end_ms, free_ms + home_leg(roads, vehicle, stops)[0])
    _mark_last(roads, vehicle, stops)


@inline
def _lay_legs(roads: Roads, vehicle: Record, stops: Records) -> bool:
    """Fill in legs and loads, and tell whether everyone fits."""
    node, seats, wheelchairs = vehicle.node, vehicle.seats_free, vehicle.wheelchairs_free
    fits = True
    for position in range(len(stops)):
        stop = stops[position]
        stop.leg_ms, stop.leg_cost = leg(roads, vehicle, node, stop.node)
        node, seats, wheelchairs = stop.node, seats - stop.seats, wheelchairs - stop.wheelchairs
        stop.seats_free, stop.wheelchairs_free = seats, wheelchairs
        stop.start_ms = stop.earliest_ms
        fits &= seats >= 0 and wheelchairs >= 0
    return fits


@inline
def _start_early(vehicle: Record, stops: Records) -> bool:
    """Push starts back until each can be reached, and tell whether all are in time."""
    free_ms = vehicle.ready_ms
    in_time = True
    for position in range(len(stops)):
        stop = stops[position]
        stop.start_ms = max(stop.start_ms, free_ms + stop.leg_ms)
        in_time &= stop.start_ms <= stop.latest_ms
        free_ms = stop.start_ms + stop.dwell_ms
    return in_time


@inline
def _delay_pickups(stops: Records) -> bool:
    """Pick up later whoever would ride too long, and tell whether anyone would."""
    delayed = False
    for position in range(len(stops)):
        dropoff = stops[position]
        if dropoff.max_ride_ms != NEVER:
            pickup = find(stops, dropoff.ride, True)
            if pickup >= 0 and dropoff.start_ms - stops[pickup].start_ms > dropoff.max_ride_ms:
                stops[pickup].start_ms = dropoff.start_ms - dropoff.max_ride_ms
                delayed = True
    return delayed


@inline
def _mark_last(roads: Roads, vehicle: Record, stops: Records) -> bool:
    """Fill in each stop's last possible start, and tell whether the shift is long enough."""
    leave_by_ms = vehicle.shift_end_ms - home_leg(roads, vehicle, stops)[0]
    for position in range(len(stops) - 1, -1, -1):
        stop = stops[position]
        stop.last_ms = min(stop.latest_ms, leave_by_ms - stop.dwell_ms)
        leave_by_ms = stop.last_ms - stop.leg_ms
    return not len(stops) or bool(stops[-1].start_ms <= stops[-1].last_ms)
