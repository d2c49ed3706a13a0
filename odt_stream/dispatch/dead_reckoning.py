"""Dead reckoning: where a vehicle will be if its driver follows the plan.

A vehicle does not wait to be told its position. It moves its anchor along the plan, and its
driver's reports confirm or correct that.
"""

from odt_stream.dispatch.energy import charged_cm
from odt_stream.dispatch.records import (
    CHARGE,
    DROPOFF,
    NOWHERE,
    PICKUP,
    Fleet,
    done_ms,
    find,
    is_internal,
    open_stops,
    without,
)
from odt_stream.dispatch.timing import estimate_leg, fill_loads, retime, retime_late
from odt_stream.model.kernel import Ints, Record, Records, inline, kernel, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import LENGTH, PLACE, TIME, Roads, road_kernel
from odt_stream.network.roads.paths import leave_ms, length_cm, trace


@road_kernel
def advance(roads: Roads, fleet: Fleet, horizon_ms: int) -> None:
    """Move every anchor to the first node at which its vehicle is free at `horizon_ms` or later."""
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if vehicle.ready_ms < horizon_ms:
            _advance(roads, vehicle, fleet.stops[index], fleet.paths[index], horizon_ms)


@road_kernel
def confirm(
    roads: Roads, fleet: Fleet, index: int, job: int, kind: int, at_ms: int, horizon_ms: int
) -> bool:
    """Take a stop that the driver has made off the schedule. Tells whether the plan has changed.

    If it was not made as planned, dead reckoning starts again from that stop.
    """
    vehicle, row = fleet.vehicles[index], fleet.stops[index]
    position = find(row[: vehicle.count], job, kind)
    if position < 0:
        return False
    if position == 0 and vehicle.passed > 0 and row[0].start_ms == at_ms:
        vehicle.passed -= 1
        _delete(vehicle, row, position)
        _forget_internal_stops(vehicle, row, at_ms)
        return False
    _move_anchor(roads, vehicle, row[position].node)
    _make_unplanned_stop(vehicle, row, position, at_ms, fleet.drafts[0])
    retime_late(roads, vehicle, open_stops(fleet, index))
    _advance(roads, vehicle, row, fleet.paths[index], horizon_ms)
    return True


@kernel
def relocate(roads: Roads, fleet: Fleet, index: int, node: int, at_ms: int) -> None:
    """Put the anchor where the driver says, with every unreported stop still to be made."""
    vehicle = fleet.vehicles[index]
    _move_anchor(roads, vehicle, node)
    vehicle.ready_ms = max(at_ms, _rewind(vehicle, fleet.stops[index]))
    retime_late(roads, vehicle, open_stops(fleet, index))


@road_kernel
def remove(roads: Roads, fleet: Fleet, index: int, ride: int) -> bool:
    """Take whatever is left of a ride off the schedule, and free the places that it would fill.

    It refuses if that would make others late, as when its stop was the only place to turn.
    """
    vehicle, row, stops = fleet.vehicles[index], fleet.stops[index], open_stops(fleet, index)
    if retime(roads, vehicle, without(stops, ride, fleet.drafts[0])) == NEVER:
        return False
    for position in range(len(stops)):
        if stops[position].job == ride:
            vehicle.seats_free -= stops[position].seats
            vehicle.wheelchairs_free -= stops[position].wheelchairs
    vehicle.passed = len(without(row[: vehicle.passed], ride, fleet.drafts[0]))
    vehicle.count = len(without(row[: vehicle.count], ride, row))
    vehicle.leg_to = NOWHERE
    retime_late(roads, vehicle, open_stops(fleet, index))
    return True


@subroutine
def _advance(roads: Roads, vehicle: Record, row: Records, path: Ints, horizon_ms: int) -> None:
    was_at, had_passed = vehicle.node, vehicle.passed
    while vehicle.ready_ms < horizon_ms:
        if vehicle.leg_to == NOWHERE:
            _plan_leg(roads, vehicle, row)
        if vehicle.leg_left_ms >= horizon_ms:
            vehicle.ready_ms = horizon_ms
        elif roads.vertices[vehicle.node].node == vehicle.leg_to:
            _arrive(roads, vehicle, row)
        else:
            _drive_one_edge(roads, vehicle, path)
    if vehicle.passed < vehicle.count and (vehicle.node != was_at or vehicle.passed != had_passed):
        stop = row[vehicle.passed]
        if _is_repositioning(vehicle, row):
            retime_late(roads, vehicle, row[vehicle.passed : vehicle.count])
        else:
            stop.leg_ms, stop.leg_cost = estimate_leg(
                roads, vehicle, vehicle.node, stop.node, vehicle.ready_ms
            )
    _forget_internal_stops(vehicle, row, horizon_ms)


@inline
def _forget_internal_stops(vehicle: Record, row: Records, until_ms: int) -> None:
    """Nobody reports them, so they count as made once they are over and all before them are."""
    while vehicle.passed > 0 and is_internal(row[0]) and done_ms(row[0]) <= until_ms:
        vehicle.passed -= 1
        _delete(vehicle, row, 0)


@inline
def _is_repositioning(vehicle: Record, row: Records) -> bool:
    """An idle move comes after any rider's stop, and before any internal one."""
    return bool(
        vehicle.target != NOWHERE
        and (vehicle.passed == vehicle.count or is_internal(row[vehicle.passed]))
    )


@inline
def _plan_leg(roads: Roads, vehicle: Record, row: Records) -> None:
    """A vehicle that has to wait pulls in, and may then leave in any direction."""
    target, due_ms = _next_target(vehicle, row)
    node, left_ms = roads.vertices[vehicle.node].node, NEVER
    if target != NOWHERE:
        left_ms = leave_ms(roads, vehicle.node, target, vehicle.ready_ms, due_ms)
    if left_ms > vehicle.ready_ms and vehicle.node != node:
        vehicle.node = node
        if target != NOWHERE:
            left_ms = leave_ms(roads, node, target, vehicle.ready_ms, due_ms)
    vehicle.leg_from, vehicle.leg_to = vehicle.node, target
    vehicle.leg_left_ms, vehicle.leg_steps, vehicle.leg_cm = left_ms, 0, 0


@inline
def _next_target(vehicle: Record, row: Records) -> tuple[int, int]:
    if _is_repositioning(vehicle, row):
        return vehicle.target, vehicle.ready_ms
    if vehicle.passed < vehicle.count:
        stop = row[vehicle.passed]
        return stop.node, stop.start_ms + stop.put_off_ms
    return (NOWHERE if vehicle.depot_ms == NEVER else vehicle.end), vehicle.depot_ms


@inline
def _drive_one_edge(roads: Roads, vehicle: Record, path: Ints) -> None:
    column = vehicle.leg_steps % path.shape[1]
    if column == 0:
        trace(roads, vehicle.leg_from, vehicle.leg_to, vehicle.leg_left_ms, vehicle.leg_steps, path)
    vehicle.leg_steps += 1
    vehicle.node, vehicle.ready_ms = path[PLACE, column], vehicle.leg_left_ms + path[TIME, column]
    vehicle.range_cm -= path[LENGTH, column] - vehicle.leg_cm
    vehicle.leg_cm = path[LENGTH, column]


@inline
def _move_anchor(roads: Roads, vehicle: Record, node: int) -> None:
    """A vehicle that is further on than was thought has used more energy."""
    if vehicle.full_cm:
        on_cm = length_cm(roads, vehicle.node, node, vehicle.ready_ms)
        if on_cm <= length_cm(roads, node, roads.vertices[vehicle.node].node, vehicle.ready_ms):
            vehicle.range_cm -= min(on_cm, vehicle.full_cm)
    vehicle.node = node


@inline
def _arrive(roads: Roads, vehicle: Record, row: Records) -> None:
    vehicle.node, vehicle.leg_to = vehicle.leg_to, NOWHERE
    if _is_repositioning(vehicle, row):
        vehicle.target = NOWHERE
        if vehicle.passed < vehicle.count:
            retime_late(roads, vehicle, row[vehicle.passed : vehicle.count])
    elif vehicle.passed < vehicle.count:
        _make_halt(vehicle, row[: vehicle.count])
    else:
        vehicle.depot_ms = NEVER


@inline
def _make_halt(vehicle: Record, stops: Records) -> None:
    """Pass the next stop, and any that share its halt, so that no change can cut the halt short."""
    while True:
        stop = stops[vehicle.passed]
        _make_stop(vehicle, stops, vehicle.passed)
        vehicle.passed += 1
        if is_internal(stop) or stop.halt_ms == vehicle.halt_ms:
            return
        leave_ms = vehicle.ready_ms + vehicle.halt_ms
        if vehicle.passed == len(stops) or stops[vehicle.passed].start_ms >= leave_ms:
            vehicle.ready_ms = leave_ms
            return


@inline
def _make_stop(vehicle: Record, stops: Records, position: int) -> None:
    stop = stops[position]
    stop.start_ms, stop.put_off_ms = stop.start_ms + stop.put_off_ms, 0
    vehicle.node, vehicle.ready_ms = stop.node, done_ms(stop)
    if stop.kind == CHARGE:
        stop.charged_cm = charged_cm(vehicle, stop, vehicle.range_cm)
        vehicle.range_cm += stop.charged_cm
    vehicle.seats_free -= stop.seats
    vehicle.wheelchairs_free -= stop.wheelchairs
    if stop.kind == PICKUP:
        # Once the rider is on board, the ride limit is just a deadline.
        dropoff = stops[find(stops, stop.job, DROPOFF)]
        dropoff.latest_ms = min(dropoff.latest_ms, stop.start_ms + dropoff.max_ride_ms)
        dropoff.promised_ms = min(dropoff.promised_ms, stop.start_ms + dropoff.promised_ride_ms)


@inline
def _make_unplanned_stop(
    vehicle: Record, row: Records, position: int, at_ms: int, scratch: Records
) -> None:
    job, kind = row[position].job, row[position].kind
    busy_ms = _rewind(vehicle, row)
    row[position].start_ms, row[position].halt_ms = at_ms, vehicle.halt_ms
    _make_stop(vehicle, row[: vehicle.count], position)
    vehicle.ready_ms = max(vehicle.ready_ms, busy_ms)
    _delete(vehicle, row, position)
    unreported = find(row[: vehicle.count], job, PICKUP)
    if unreported >= 0:  # The rider is off, and the report of the boarding never came.
        vehicle.seats_free -= row[unreported].seats
        vehicle.wheelchairs_free -= row[unreported].wheelchairs
        _delete(vehicle, row, unreported)
    if kind == PICKUP and not fill_loads(vehicle, row[vehicle.passed : vehicle.count]):
        _drop_off_first(row[vehicle.passed : vehicle.count], job, scratch)


@inline
def _delete(vehicle: Record, row: Records, position: int) -> None:
    vehicle.count -= 1
    for later in range(position, vehicle.count):
        row[later] = row[later + 1]


@inline
def _drop_off_first(stops: Records, ride: int, scratch: Records) -> None:
    """A rider who got in out of turn leaves the places that the plan had counted on."""
    position = find(stops, ride, DROPOFF)
    scratch[0] = stops[position]
    for later in range(position, 0, -1):
        stops[later] = stops[later - 1]
    stops[0] = scratch[0]


@inline
def _rewind(vehicle: Record, row: Records) -> int:
    """Take back the stops that were only presumed to have been made.

    An internal stop with no rider's before it stands. Returns when the last of those is over.
    """
    made, busy_ms = 0, -NEVER
    while made < vehicle.passed and is_internal(row[made]):
        made, busy_ms = made + 1, done_ms(row[made])
    for position in range(made, vehicle.passed):
        vehicle.seats_free += row[position].seats
        vehicle.wheelchairs_free += row[position].wheelchairs
        vehicle.range_cm -= row[position].charged_cm
    if made < vehicle.passed and is_internal(row[vehicle.count - 1]):
        vehicle.target = NOWHERE
    vehicle.passed, vehicle.leg_to = made, NOWHERE
    return busy_ms
