"""Where vehicles with no rider to serve can go."""

from typing import NamedTuple

from odt_stream.dispatch.chance import chance
from odt_stream.dispatch.demand_history import HEARD, MISSED, Learned, count_near, share_missed
from odt_stream.dispatch.records import NOBODY, NOWHERE, Fleet, copied, has_rides, open_stops
from odt_stream.dispatch.timing import leg, retime
from odt_stream.model.kernel import Ints, inline, kernel, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel
from odt_stream.network.roads.paths import at_least_ms, estimate_ms, length_cm, travel_ms


class Coverage(NamedTuple):
    """When a place counts as covered, and what it costs to leave one."""

    reach_ms: int
    """A vehicle covers the places that it can drive to in this time."""
    most_missed: float
    """One on its way is enough where at most this share of requests is missed. Where twice as many
    are, it covers half of them, so the vehicles that are sent grow with the shortage.
    """
    leaving_ms: int
    """The most that it costs to leave demand behind, which is when the fleet is short."""
    short_fleet: float
    """A fleet that misses this share of requests has no vehicle to spare."""


@road_kernel
def best_cover(
    roads: Roads,
    fleet: Fleet,
    learned: Learned,
    coverage: Coverage,
    node: int,
    reserve_cm: int,
    set_id: int,
    heard_ms: int,
    horizon_ms: int,
) -> tuple[int, int]:
    """A vehicle that covers a node, or else the idle one that it costs least to send; and the cost.

    The cost is at most the reach if, and only if, the node is covered. Only vehicles that have been
    in the set since `heard_ms` know of the place.
    """
    best, best_cost = NOBODY, NEVER
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if vehicle.set != set_id or vehicle.joined_ms > heard_ms:
            continue
        is_heading = vehicle.target != NOWHERE
        if not (is_heading or _idle(fleet, index, horizon_ms)):
            continue
        start = vehicle.target if is_heading else vehicle.node
        bound = coverage.reach_ms + 1 if is_heading else best_cost
        if at_least_ms(roads, start, node, vehicle.ready_ms) >= bound:
            continue
        cost = estimate_ms(roads, start, node, vehicle.ready_ms)
        if cost >= bound:
            continue
        if is_heading:
            missed = count_near(learned, index, node, MISSED) * chance(vehicle.key, heard_ms + node)
            if missed <= coverage.most_missed * count_near(learned, index, node, HEARD):
                return index, cost
            continue
        if cost > coverage.reach_ms:
            cost += _leaving_cost(learned, coverage, index, roads.vertices[start].node, node)
        if cost < best_cost and can_go(roads, fleet, index, node, reserve_cm):
            if cost <= coverage.reach_ms:
                return index, cost
            best, best_cost = index, cost
    return best, best_cost


@inline
def _leaving_cost(learned: Learned, coverage: Coverage, index: int, here: int, there: int) -> int:
    """It grows with the part of the two places' demand that is here, and with the shortage."""
    own, other = count_near(learned, index, here, HEARD), count_near(learned, index, there, HEARD)
    shortage = min(share_missed(learned, index) / coverage.short_fleet, 1)
    return int(coverage.leaving_ms * shortage * own / max(own + other, 1))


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
