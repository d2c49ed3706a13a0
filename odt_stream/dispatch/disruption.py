"""What a change of the streets does to schedules that were already made."""

from typing import NamedTuple

import numpy as np

from odt_stream.dispatch.records import (
    CHARGE,
    DROPOFF,
    NOWHERE,
    PICKUP,
    SHIFT_END,
    Fleet,
    copied,
    open_stops,
)
from odt_stream.dispatch.repositioning import can_go
from odt_stream.dispatch.timing import retime, retime_late
from odt_stream.model.kernel import Ints, inline, kernel
from odt_stream.model.request import Ride
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import NO_WAY, Roads
from odt_stream.network.roads.paths import estimate_ms
from odt_stream.network.roads.router import Router


class Risk(NamedTuple):
    """A rider who will be late, or whose pickup comes before any late stop."""

    ride: Ride
    late: bool
    pickup_ms: int | None
    dropoff_ms: int


@kernel
def retime_all(roads: Roads, fleet: Fleet, out: Ints) -> int:
    """List the vehicles whose plans change, and return how many there are."""
    count = 0
    for index in range(len(fleet.vehicles)):
        vehicle, stops = fleet.vehicles[index], open_stops(fleet, index)
        before = copied(stops, fleet.drafts[0])
        changed = False
        for position in range(len(stops)):
            stop = stops[position]
            if stop.cut_off and _may_try_again(roads, fleet, index, position):
                stop.node, stop.anywhere, stop.cut_off, changed = stop.cut_off - 1, False, 0, True
        retime_one(roads, fleet, index)
        for position in range(len(stops)):
            now, then = stops[position], before[position]
            changed |= now.start_ms + now.put_off_ms != then.start_ms + then.put_off_ms
        if vehicle.target != NOWHERE and not _may_go_on(roads, fleet, index):
            vehicle.target, changed = NOWHERE, True
        if changed:
            out[count, 0] = index
            count += 1
    return count


@inline
def _may_try_again(roads: Roads, fleet: Fleet, index: int, position: int) -> bool:
    """A drop-off goes back to its own place only if no promise has come to count on the move."""
    draft = copied(open_stops(fleet, index), fleet.drafts[1])
    stop = draft[position]
    if stop.kind != DROPOFF:
        return True
    stop.node, stop.latest_ms, stop.max_ride_ms = stop.cut_off - 1, NEVER - 1, NEVER
    return retime(roads, fleet.vehicles[index], draft) != NEVER


@inline
def _may_go_on(roads: Roads, fleet: Fleet, index: int) -> bool:
    """An idle move ends if there is no way, or if it would now delay an internal stop."""
    vehicle = fleet.vehicles[index]
    if estimate_ms(roads, vehicle.node, vehicle.target, 0) == NO_WAY:
        return False
    return vehicle.passed == vehicle.count or can_go(roads, fleet, index, vehicle.target, 0)


@kernel
def retime_one(roads: Roads, fleet: Fleet, index: int) -> None:
    fleet.vehicles[index].leg_to = NOWHERE
    retime_late(roads, fleet.vehicles[index], open_stops(fleet, index))


def avoid_closures(router: Router, fleet: Fleet, index: int) -> list[int]:
    """Make a schedule drivable, if it is not. Returns the rides that had to be dropped.

    A rider on board is set down as near the destination as can be reached, since nobody knows how
    long a closure will last. If the vehicle is itself shut in, that is where it is. A
    charge that is cut off is dropped, and a shift whose depot is cut off does without it. The
    destination and the depot are tried again whenever the streets change.
    """
    vehicle, streets = fleet.vehicles[index], router.streets
    stops = fleet.stops[index, vehicle["passed"] : vehicle["count"]]
    if not len(stops) or stops["start_ms"][-1] < NEVER:
        return []
    reachable = np.flatnonzero(router.in_core)
    if router.direct(int(vehicle["node"]), int(reachable[0])) is None:
        reachable = np.array([router.node[vehicle["node"]]])
    is_cut_off = ~np.isin(stops["node"], reachable)
    depots = is_cut_off & (stops["kind"] >= SHIFT_END) & ~stops["anywhere"]
    stops["cut_off"][depots], stops["anywhere"][depots] = stops["node"][depots] + 1, True
    dropped = np.intersect1d(stops["job"][is_cut_off], stops["job"][stops["kind"] == PICKUP])
    kept = stops[~np.isin(stops["job"], dropped) & ~(is_cut_off & (stops["kind"] == CHARGE))]
    for stop in kept:
        x, y = streets.x[stop["node"]], streets.y[stop["node"]]
        if stop["kind"] == DROPOFF and stop["node"] not in reachable:
            stop["cut_off"] = stop["cut_off"] or stop["node"] + 1
            away_m = np.hypot(streets.x[reachable] - x, streets.y[reachable] - y)
            stop["node"] = reachable[np.lexsort((away_m, ~streets.can_stop[reachable]))[0]]
    stops[: len(kept)] = kept
    vehicle["count"] = vehicle["passed"] + len(kept)
    retime_one(router.roads, fleet, index)
    return [int(job) for job in dropped]


def risks(fleet: Fleet, index: int, rides: dict[int, Ride]) -> list[Risk]:
    """In the order of their drop-offs."""
    vehicle = fleet.vehicles[index]
    stops = fleet.stops[index, vehicle["passed"] : vehicle["count"]]
    missed = (stops["start_ms"] > stops["promised_ms"]) | (
        stops["max_ride_ms"] > stops["promised_ride_ms"]
    )
    if not missed.any():
        return []
    late, before_late = set(stops["job"][missed].tolist()), stops[: np.flatnonzero(missed)[-1]]
    involved = late | set(before_late["job"][before_late["kind"] == PICKUP].tolist())
    pickups = dict(stops[stops["kind"] == PICKUP][["job", "start_ms"]].tolist())
    return [
        Risk(rides[ride], ride in late, pickups.get(ride), dropoff_ms)
        for ride, dropoff_ms in stops[stops["kind"] == DROPOFF][["job", "start_ms"]].tolist()
        if ride in involved
    ]
