"""When the stops of a schedule take place, whether that keeps every promise, and what it costs."""

from odt_stream.dispatch.energy import least_range_cm
from odt_stream.dispatch.records import (
    BREAK,
    CHARGE,
    DROPOFF,
    NOWHERE,
    PICKUP,
    SHIFT_END,
    SHIFT_START,
    done_ms,
    find,
    is_internal,
)
from odt_stream.model.kernel import Record, Records, inline, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads
from odt_stream.network.roads.paths import (
    at_least_cm,
    at_least_ms,
    estimate_ms,
    length_cm,
    travel_ms,
)

_UNLIMITED = 2**62
_MOST_FOR_DELAY = NEVER // 4_096
"""For one rider, so that a whole schedule of them still costs less than `NEVER`."""


@inline
def leg(roads: Roads, vehicle: Record, start: int, end: int, at_ms: int) -> tuple[int, int]:
    """The time and cost of a drive. The drive to no depot is free."""
    if end == NOWHERE:
        return 0, 0
    return _priced(roads, vehicle, start, end, at_ms, travel_ms(roads, start, end, at_ms))


@inline
def estimate_leg(
    roads: Roads, vehicle: Record, start: int, end: int, at_ms: int
) -> tuple[int, int]:
    """Like `leg`, but it ignores changes of traffic on the way, and so is always quick."""
    if end == NOWHERE:
        return 0, 0
    return _priced(roads, vehicle, start, end, at_ms, estimate_ms(roads, start, end, at_ms))


@inline
def least_leg(roads: Roads, vehicle: Record, start: int, end: int, at_ms: int) -> tuple[int, int]:
    """A lower bound on `estimate_leg`."""
    if end == NOWHERE:
        return 0, 0
    time_ms = at_least_ms(roads, start, end, at_ms)
    cost = time_ms * vehicle.time_weight
    if vehicle.cost_per_cm:
        cost += at_least_cm(roads, start, end) * vehicle.cost_per_cm
    return time_ms, int(min(cost, NEVER))


@inline
def _priced(
    roads: Roads, vehicle: Record, start: int, end: int, at_ms: int, time_ms: int
) -> tuple[int, int]:
    cost = time_ms * vehicle.time_weight
    if vehicle.cost_per_cm:
        cost += length_cm(roads, start, end, at_ms) * vehicle.cost_per_cm
    return time_ms, int(min(cost, NEVER))


@inline
def depot_leg(roads: Roads, vehicle: Record, stops: Records) -> tuple[int, int]:
    node, free_ms = vehicle.node, vehicle.ready_ms
    if len(stops):
        node, free_ms = stops[-1].node, done_ms(stops[-1])
    return leg(roads, vehicle, node, vehicle.end, free_ms)


@inline
def stop_after(
    roads: Roads, vehicle: Record, stops: Records, position: int
) -> tuple[int, int, int, int]:
    """What follows a new stop before a position: the next node to drive to, the last time to be
    there, and the cost of the leg to it now. Fourth is the last time to be done with the new stop.

    Stops that are made anywhere would move to the new one, so only their time counts.
    """
    paused_ms, done_by_ms = 0, _UNLIMITED
    while position < len(stops) and stops[position].anywhere:
        done_by_ms = min(done_by_ms, stops[position].latest_ms - paused_ms)
        paused_ms += stops[position].dwell_ms
        position += 1
    if position == len(stops):
        node, last_ms, cost = vehicle.end, vehicle.shift_end_ms, depot_leg(roads, vehicle, stops)[1]
    else:
        node, last_ms, cost = (
            stops[position].node,
            stops[position].last_ms,
            stops[position].leg_cost,
        )
    return node, last_ms - paused_ms, cost, min(done_by_ms, last_ms - paused_ms)


@inline
def cost_of(roads: Roads, vehicle: Record, stops: Records) -> int:
    """The cost of a timed schedule, from the anchor to the depot."""
    cost = depot_leg(roads, vehicle, stops)[1]
    for position in range(len(stops)):
        stop = stops[position]
        cost += stop.leg_cost
        if stop.kind == DROPOFF:
            cost += delay_cost(vehicle, stop, stop.start_ms)
    return cost


@inline
def delay_cost(vehicle: Record, dropoff: Record, at_ms: int) -> int:
    delay_ms = max(at_ms - dropoff.ideal_ms, 0)
    weight = vehicle.delay_weight + delay_ms * dropoff.slack_weight
    return int(min(delay_ms * weight, _MOST_FOR_DELAY))


@subroutine
def retime(roads: Roads, vehicle: Record, stops: Records) -> int:
    """Start each stop as early as the promises allow. Returns the cost, or NEVER if one breaks.

    A ride limit can be met by picking up later, which in turn delays other stops. These are
    difference constraints, so as in Bellman-Ford the times settle within one pass per ride, or
    they never will. Without ride limits this costs O(n).
    """
    if not fill_loads(vehicle, stops):
        return NEVER
    for _ in range(len(stops) // 2 + 1):
        if not _start_early(roads, vehicle, stops):
            return NEVER
        if not _delay_pickups(stops):
            if not _mark_last(roads, vehicle, stops):
                return NEVER
            if vehicle.full_cm and least_range_cm(roads, vehicle, stops) < vehicle.floor_cm:
                return NEVER
            return cost_of(roads, vehicle, stops)
    return NEVER


@subroutine
def retime_late(roads: Roads, vehicle: Record, stops: Records) -> bool:
    """Time a schedule that must be driven whatever happens. Tells whether it breaks a promise.

    The limits that it misses move to what it achieves, so that later changes make nobody later
    still. A ride with such a limit is closed to trading, where it would pass for a promise.
    """
    vehicle.floor_cm = -_UNLIMITED
    is_late = _retime_late(roads, vehicle, stops)
    least_cm = least_range_cm(roads, vehicle, stops) if vehicle.full_cm else 0
    vehicle.floor_cm = min(vehicle.promised_floor_cm, least_cm)
    return is_late


@inline
def _retime_late(roads: Roads, vehicle: Record, stops: Records) -> bool:
    vehicle.shift_end_ms = vehicle.promised_end_ms
    for position in range(len(stops)):
        stop = stops[position]
        stop.latest_ms, stop.max_ride_ms = stop.promised_ms, stop.promised_ride_ms
    if retime(roads, vehicle, stops) != NEVER:
        return False
    vehicle.shift_end_ms = _UNLIMITED
    for position in range(len(stops)):
        stops[position].latest_ms = _UNLIMITED
    if retime(roads, vehicle, stops) == NEVER:
        fill_loads(vehicle, stops)
        _start_early(roads, vehicle, stops)
    free_ms = vehicle.ready_ms
    for position in range(len(stops)):
        stop = stops[position]
        stop.latest_ms = max(stop.promised_ms, stop.start_ms)
        pickup = find(stops, stop.job, PICKUP)
        if pickup >= 0:
            stop.max_ride_ms = max(stop.max_ride_ms, stop.start_ms - stops[pickup].start_ms)
            stops[pickup].tradable &= not _is_late(stop)
        free_ms = done_ms(stop)
    vehicle.shift_end_ms = max(
        vehicle.promised_end_ms, free_ms + depot_leg(roads, vehicle, stops)[0]
    )
    _mark_last(roads, vehicle, stops)
    return True


@inline
def _is_late(stop: Record) -> bool:
    return bool(stop.latest_ms > stop.promised_ms or stop.max_ride_ms > stop.promised_ride_ms)


@inline
def fill_loads(vehicle: Record, stops: Records) -> bool:
    """Fill in the loads, and tell whether everyone fits, and rides only while it is allowed."""
    seats, wheelchairs = vehicle.seats_free, vehicle.wheelchairs_free
    fits, has_internal = True, False
    for position in range(len(stops)):
        stop = stops[position]
        seats, wheelchairs = seats - stop.seats, wheelchairs - stop.wheelchairs
        stop.seats_free, stop.wheelchairs_free = seats, wheelchairs
        stop.start_ms, stop.off_duty = stop.earliest_ms, False
        fits &= seats >= 0 and wheelchairs >= 0
        has_internal |= is_internal(stop)
    return (not has_internal or _mark_off_duty(stops)) and fits


@inline
def _mark_off_duty(stops: Records) -> bool:
    """Tell whether the vehicle is empty at each internal stop, and serves nobody between shifts."""
    off_duty, aboard, holds = False, 0, True
    for position in range(len(stops) - 1, -1, -1):
        stop = stops[position]
        if stop.kind in (SHIFT_START, SHIFT_END):
            off_duty = stop.kind == SHIFT_START
        stop.off_duty = off_duty
        holds &= aboard == 0 if is_internal(stop) else not off_duty
        aboard -= stop.seats + stop.wheelchairs
    return holds


@subroutine
def _start_early(roads: Roads, vehicle: Record, stops: Records) -> bool:
    """Push starts back until each can be reached. Gives up at the first that is then too late."""
    node, free_ms = vehicle.node, vehicle.ready_ms
    for position in range(len(stops)):
        stop = stops[position]
        if stop.anywhere:
            stop.node = roads.vertices[node].node
        stop.leg_ms, stop.leg_cost = leg(roads, vehicle, node, stop.node, free_ms)
        stop.start_ms = max(stop.start_ms, free_ms + stop.leg_ms)
        if stop.start_ms > stop.latest_ms:
            return False
        if stop.kind == CHARGE:  # The plug is another's from then on.
            stop.dwell_ms = max(stop.ideal_ms - stop.start_ms, 0)
        stop.halt_ms = vehicle.halt_ms if vehicle.halt_ms and _ends_halt(stops, position) else 0
        node, free_ms = stop.node, done_ms(stop)
    return True


@inline
def _ends_halt(stops: Records, position: int) -> bool:
    """Whether it is the last of the riders' stops that follow each other at one node."""
    if is_internal(stops[position]):
        return False
    if position + 1 == len(stops) or is_internal(stops[position + 1]):
        return True
    return bool(stops[position + 1].node != stops[position].node)


@inline
def _delay_pickups(stops: Records) -> bool:
    """Pick up later whoever would ride too long, and tell whether anyone would."""
    delayed = False
    for position in range(len(stops)):
        dropoff = stops[position]
        if dropoff.max_ride_ms != NEVER:
            pickup = find(stops, dropoff.job, PICKUP)
            if pickup >= 0 and dropoff.start_ms - stops[pickup].start_ms > dropoff.max_ride_ms:
                stops[pickup].start_ms = dropoff.start_ms - dropoff.max_ride_ms
                delayed = True
    return delayed


@inline
def _mark_last(roads: Roads, vehicle: Record, stops: Records) -> bool:
    """Fill in each stop's last possible start, and tell whether the shift is long enough."""
    leave_by_ms = vehicle.shift_end_ms - depot_leg(roads, vehicle, stops)[0]
    for position in range(len(stops) - 1, -1, -1):
        stop = stops[position]
        stop.last_ms = min(stop.latest_ms, leave_by_ms - stop.dwell_ms - stop.halt_ms)
        leave_by_ms = stop.last_ms - stop.leg_ms
        if stop.kind == BREAK:
            _put_off(stops, position)
    return not len(stops) or bool(stops[-1].start_ms <= stops[-1].last_ms)


@inline
def _put_off(stops: Records, position: int) -> None:
    """A fleet must not rest all at once, so each break waits for its own time, if it can."""
    stop = stops[position]
    begin_ms = min(stop.ideal_ms, stop.last_ms)
    if position + 1 < len(stops):
        following = stops[position + 1]
        begin_ms = min(begin_ms, following.start_ms - following.leg_ms - stop.dwell_ms)
    stop.put_off_ms = max(begin_ms - stop.start_ms, 0)
