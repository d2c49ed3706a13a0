"""Where vehicles with no rider to serve can go."""

from odt_stream.dispatch.records import NOBODY, NOWHERE, Fleet, copied, has_rides, open_stops
from odt_stream.dispatch.timing import leg, retime
from odt_stream.model.kernel import Ints, inline, kernel, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel
from odt_stream.network.roads.paths import at_least_ms, estimate_ms, length_cm, travel_ms


@road_kernel
def nearest_idle(
    roads: Roads,
    fleet: Fleet,
    node: int,
    reserve_cm: int,
    set_id: int,
    heard_ms: int,
    horizon_ms: int,
) -> tuple[int, int]:
    """The idle vehicle that is the shortest drive from `node`, and that drive's time.

    Only vehicles that have been in the set since `heard_ms` know of the place.
    """
    best, best_ms = NOBODY, NEVER
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if (
            vehicle.set != set_id
            or vehicle.joined_ms > heard_ms
            or not _idle(fleet, index, horizon_ms)
        ):
            continue
        if at_least_ms(roads, vehicle.node, node, vehicle.ready_ms) >= best_ms:
            continue
        time_ms = estimate_ms(roads, vehicle.node, node, vehicle.ready_ms)
        if time_ms < best_ms and can_go(roads, fleet, index, node, reserve_cm):
            best, best_ms = index, time_ms
    return best, best_ms


@kernel
def list_idle(fleet: Fleet, horizon_ms: int, out: Ints) -> int:
    """List the idle vehicles with their nodes, and return how many there are."""
    count = 0
    for index in range(len(fleet.vehicles)):
        if _idle(fleet, index, horizon_ms):
            out[count, 0], out[count, 1] = index, fleet.vehicles[index].node
            count += 1
    return count


@road_kernel
def reposition(
    roads: Roads, fleet: Fleet, index: int, node: int, reserve_cm: int, horizon_ms: int
) -> bool:
    """Send a vehicle to a node, if it is idle and its shift and its battery allow."""
    vehicle = fleet.vehicles[index]
    if not (_idle(fleet, index, horizon_ms) and can_go(roads, fleet, index, node, reserve_cm)):
        return False
    vehicle.target, vehicle.leg_to = node, NOWHERE
    return True


@inline
def _idle(fleet: Fleet, index: int, horizon_ms: int) -> bool:
    """On shift, standing still and with no rider to serve."""
    vehicle = fleet.vehicles[index]
    if not (
        vehicle.target == NOWHERE
        and (vehicle.leg_to == NOWHERE or vehicle.leg_steps == 0)
        and vehicle.ready_ms <= horizon_ms
    ):
        return False
    stops = open_stops(fleet, index)
    return not len(stops) or not (stops[0].off_duty or has_rides(stops))


@subroutine
def can_go(roads: Roads, fleet: Fleet, index: int, node: int, reserve_cm: int) -> bool:
    """Whether it can be at a node before its next internal stop, and make them all from there.

    `reserve_cm` is the distance from there to the nearest charger.
    """
    vehicle, stops = fleet.vehicles[index], open_stops(fleet, index)
    here, ready_ms, range_cm = vehicle.node, vehicle.ready_ms, vehicle.range_cm
    there_ms = ready_ms + travel_ms(roads, here, node, ready_ms)
    if there_ms + leg(roads, vehicle, node, vehicle.end, there_ms)[0] > vehicle.shift_end_ms:
        return False
    if not (len(stops) or vehicle.full_cm):
        return True
    left_cm = range_cm - length_cm(roads, here, node, ready_ms)
    if vehicle.full_cm and left_cm - reserve_cm < vehicle.floor_cm:
        return False
    vehicle.node, vehicle.ready_ms, vehicle.range_cm = node, there_ms, left_cm
    draft = copied(stops, fleet.drafts[0])
    holds = retime(roads, vehicle, draft) != NEVER
    vehicle.node, vehicle.ready_ms, vehicle.range_cm = here, ready_ms, range_cm
    for position in range(len(stops)):
        now, then = stops[position], draft[position]
        holds &= then.start_ms + then.put_off_ms == now.start_ms + now.put_off_ms
    return holds
