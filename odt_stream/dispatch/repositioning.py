"""Where vehicles with no rider to serve can go."""

from odt_stream.dispatch.records import NOBODY, NOWHERE, Fleet
from odt_stream.dispatch.timing import leg
from odt_stream.model.kernel import Ints, Record, inline, kernel
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel
from odt_stream.network.roads.paths import at_least_ms, estimate_ms, travel_ms


@road_kernel
def nearest_idle(
    roads: Roads, fleet: Fleet, node: int, set_id: int, heard_ms: int, horizon_ms: int
) -> tuple[int, int]:
    """The idle vehicle that is the shortest drive from `node`, and that drive's time.

    Only vehicles that have been in the set since `heard_ms` know of the place.
    """
    best, best_ms = NOBODY, NEVER
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if vehicle.set != set_id or vehicle.joined_ms > heard_ms or not _idle(vehicle, horizon_ms):
            continue
        if at_least_ms(roads, vehicle.node, node, vehicle.ready_ms) >= best_ms:
            continue
        time_ms = estimate_ms(roads, vehicle.node, node, vehicle.ready_ms)
        if time_ms < best_ms and _ends_in_time(roads, vehicle, node):
            best, best_ms = index, time_ms
    return best, best_ms


@kernel
def list_idle(fleet: Fleet, horizon_ms: int, out: Ints) -> int:
    """List the idle vehicles with their nodes, and return how many there are."""
    count = 0
    for index in range(len(fleet.vehicles)):
        if _idle(fleet.vehicles[index], horizon_ms):
            out[count, 0], out[count, 1] = index, fleet.vehicles[index].node
            count += 1
    return count


@road_kernel
def reposition(roads: Roads, fleet: Fleet, index: int, node: int, horizon_ms: int) -> bool:
    """Send a vehicle to a node, if it is idle and its shift allows."""
    vehicle = fleet.vehicles[index]
    if not (_idle(vehicle, horizon_ms) and _ends_in_time(roads, vehicle, node)):
        return False
    vehicle.target, vehicle.leg_to = node, NOWHERE
    return True


@inline
def _idle(vehicle: Record, horizon_ms: int) -> bool:
    """On shift, standing still and with nothing to do."""
    return bool(
        vehicle.passed == vehicle.count
        and vehicle.target == NOWHERE
        and (vehicle.leg_to == NOWHERE or vehicle.leg_steps == 0)
        and vehicle.ready_ms <= horizon_ms
    )


@inline
def _ends_in_time(roads: Roads, vehicle: Record, node: int) -> bool:
    there_ms = vehicle.ready_ms + travel_ms(roads, vehicle.node, node, vehicle.ready_ms)
    return bool(
        there_ms + leg(roads, vehicle, node, vehicle.end, there_ms)[0] <= vehicle.shift_end_ms
    )
