"""Changes that a vehicle makes to its own schedule."""

from odt_stream.dispatch.insertion import inserted
from odt_stream.dispatch.records import NOWHERE, Fleet, copied, find, open_stops, without
from odt_stream.dispatch.timing import cost_of, retime
from odt_stream.model.kernel import Records, inline, kernel
from odt_stream.model.units import NEVER
from odt_stream.network.roads import Roads


@kernel
def exchange(
    roads: Roads, fleet: Fleet, index: int, dropped: int, rides: Records, max_cost: int
) -> bool:
    """Drop a ride, if it has that one, and insert `rides` in turn. Does all of it or nothing.

    `rides` holds a pickup and a drop-off for each. None may add more than `max_cost`.
    """
    vehicle = fleet.vehicles[index]
    stops = without(open_stops(fleet, index), dropped, fleet.drafts[1])
    if len(stops) < vehicle.count - vehicle.passed and retime(roads, vehicle, stops) == NEVER:
        return False
    out = fleet.drafts[0]
    for at in range(0, len(rides), 2):
        if inserted(roads, vehicle, stops, rides[at], rides[at + 1], max_cost + 1, out) == NEVER:
            return False
        stops = copied(out[: len(stops) + 2], fleet.drafts[1])
    _adopt(fleet, index, stops)
    return True


@kernel
def reorder(roads: Roads, fleet: Fleet, index: int, min_gain: int) -> bool:
    """Put waiting riders back where they now fit best, until that gains no more than `min_gain`."""
    vehicle = fleet.vehicles[index]
    stops, out = open_stops(fleet, index), fleet.drafts[0]
    changed, position = False, 0
    while len(stops) > 2 and position < len(stops):
        pickup = stops[position]
        position += 1
        if not pickup.pickup:
            continue
        dropoff = stops[find(stops, pickup.ride, False)]
        rest = without(stops, pickup.ride, fleet.drafts[1])
        saving = cost_of(roads, vehicle, stops) - retime(roads, vehicle, rest)
        if saving <= min_gain:
            continue
        if inserted(roads, vehicle, rest, pickup, dropoff, saving - min_gain, out) != NEVER:
            _adopt(fleet, index, out[: len(stops)])
            changed, position = True, 0
    return changed


@kernel
def replace(roads: Roads, fleet: Fleet, index: int, stops: Records) -> bool:
    """Make `stops` the open stops, if they keep every promise."""
    if retime(roads, fleet.vehicles[index], stops) == NEVER:
        return False
    _adopt(fleet, index, stops)
    return True


@inline
def _adopt(fleet: Fleet, index: int, stops: Records) -> None:
    vehicle = fleet.vehicles[index]
    vehicle.count = vehicle.passed + len(copied(stops, fleet.stops[index][vehicle.passed :]))
    vehicle.roam = vehicle.leg_to = NOWHERE
