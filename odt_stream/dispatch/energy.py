"""What a timed schedule does to a battery. Energy counts as the distance that it is good for."""

from odt_stream.dispatch.records import CHARGE, NOWHERE
from odt_stream.model.kernel import Record, Records, inline, subroutine
from odt_stream.network.roads.layout import Roads
from odt_stream.network.roads.paths import length_cm


@subroutine
def least_range_cm(roads: Roads, vehicle: Record, stops: Records) -> int:
    """The least that is left at any stop, or at the nearest charger after the last. O(n).

    A vehicle with nowhere to go needs nothing, and so counts as full.
    """
    node, at_ms, left_cm = vehicle.node, vehicle.ready_ms, vehicle.range_cm
    least_cm, reserve_cm = vehicle.full_cm, -1
    for position in range(len(stops)):
        stop = stops[position]
        if not stop.anywhere:
            left_cm -= length_cm(roads, node, stop.node, stop.start_ms - stop.leg_ms)
            least_cm, reserve_cm = min(least_cm, left_cm), stop.reserve_cm
            left_cm += charged_cm(vehicle, stop, left_cm) if stop.kind == CHARGE else 0
        node, at_ms = stop.node, stop.start_ms + stop.dwell_ms
    if vehicle.end != NOWHERE:
        left_cm -= length_cm(roads, node, vehicle.end, at_ms)
        reserve_cm = vehicle.end_reserve_cm
    return int(least_cm if reserve_cm < 0 else min(least_cm, left_cm - reserve_cm))


@inline
def charged_cm(vehicle: Record, stop: Record, left_cm: int) -> int:
    return int(min(stop.cm_per_s * (stop.dwell_ms // 1000), vehicle.full_cm - left_cm))
