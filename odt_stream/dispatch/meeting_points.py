"""The vehicle, and the places to get in and out, for which a rider who walks costs least.

Trying each pair of places would multiply the work by their number. Instead one pass over a
schedule bounds all pairs at once, from one set of landmark lookups for each place. Pairs are then
tried in the order of their bounds, until no bound is below the best cost.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.dispatch.insertion import cheapest_insertion
from odt_stream.dispatch.records import (
    DROPOFF,
    NOBODY,
    Fleet,
    can_stay_aboard,
    find,
    has_rides,
    open_stops,
    state_before,
)
from odt_stream.dispatch.timing import delay_cost, least_leg, stop_after
from odt_stream.model.kernel import Record, Records, inline, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel
from odt_stream.network.roads.paths import at_least_ms, estimate_ms, length_cm

PLACE = np.dtype(
    [
        ("walk_cost", "i8"),
        # Bounds at one position of one schedule:
        ("cost", "i8"),  # of the leg to a pickup, or from a drop-off
        ("time_ms", "i8"),  # when a pickup is done, or by when a drop-off must begin
        ("detour", "i8"),  # of a pickup at any earlier position, or of a drop-off at this one
    ]
)
PAIR = np.dtype([("ride_ms", "i8"), ("ride_cm", "i8"), ("least", "i8")])


class Choices(NamedTuple):
    pickups: Records
    dropoffs: Records
    origins: Records
    """A `PLACE` for each pickup, as `destinations` has for each drop-off."""
    destinations: Records
    pairs: Records
    """A `PAIR` for each pickup and drop-off."""


@road_kernel
def best_bidder(
    roads: Roads,
    fleet: Fleet,
    choices: Choices,
    first: int,
    end: int,
    set_id: int,
    only_empty: bool,
    bound: int,
) -> tuple[int, int, int, int]:
    """Of the set's vehicles from `first` to `end`: the best, its cost, its pickup and drop-off."""
    pickups, nearest, spread_ms = choices.pickups, choices.pickups[0], 0
    for p in range(len(pickups)):
        at_ms = pickups[p].earliest_ms
        spread_ms = max(spread_ms, estimate_ms(roads, pickups[p].node, nearest.node, at_ms))
        for d in range(len(choices.dropoffs)):
            pair, start, to = choices.pairs[p, d], pickups[p].node, choices.dropoffs[d].node
            pair.ride_ms = estimate_ms(roads, start, to, at_ms)
            pair.ride_cm = length_cm(roads, start, to, at_ms)
    best = (NOBODY, bound, 0, 0)
    for index in range(first, end):
        vehicle = fleet.vehicles[index]
        if vehicle.set != set_id:
            continue
        away_ms = at_least_ms(roads, vehicle.node, nearest.node, vehicle.ready_ms) - spread_ms
        stops = open_stops(fleet, index)
        if vehicle.ready_ms + away_ms > nearest.latest_ms or (only_empty and has_rides(stops)):
            continue
        if _bound_pairs(roads, vehicle, stops, choices):
            cost, p, d = _best_pair(roads, vehicle, stops, choices, best[1], fleet.drafts[0])
            if cost < best[1] and find(stops, nearest.job, DROPOFF) < 0:
                best = (index, cost, p, d)
    return best


@subroutine
def _best_pair(
    roads: Roads, vehicle: Record, stops: Records, choices: Choices, bound: int, scratch: Records
) -> tuple[int, int, int]:
    """A pair never counts as cheaper than its bound, so that `bound` cannot change the answer."""
    best_p = best_d = 0
    while True:
        least, p, d = bound, 0, 0
        for row in range(len(choices.pickups)):
            for column in range(len(choices.dropoffs)):
                if choices.pairs[row, column].least < least:
                    least, p, d = choices.pairs[row, column].least, row, column
        if least >= bound:
            return bound, best_p, best_d
        choices.pairs[p, d].least = NEVER
        walks = choices.origins[p].walk_cost + choices.destinations[d].walk_cost
        cost, _, _ = cheapest_insertion(
            roads, vehicle, stops, choices.pickups[p], choices.dropoffs[d], bound - walks, scratch
        )
        if cost != NEVER:
            bound, best_p, best_d = max(cost + walks, least), p, d


@subroutine
def _bound_pairs(roads: Roads, vehicle: Record, stops: Records, choices: Choices) -> bool:
    """Fill in each pair's least cost, if the vehicle can reach any pickup. Tells whether it can."""
    origins, party, can_board = choices.origins, choices.pickups[0], False
    for p in range(len(origins)):
        origins[p].detour = NEVER
    is_aboard = False
    for position in range(len(stops) + 1):
        node, free_ms, fits = state_before(vehicle, stops, position, party)
        if not is_aboard and free_ms > party.latest_ms:
            break
        boards = fits and _bound_pickups(roads, vehicle, node, free_ms, choices)
        if not (boards or is_aboard):
            continue
        if not can_board:
            can_board = True
            _clear(choices.pairs)
        onward, last_ms, replaced, _ = stop_after(roads, vehicle, stops, position)
        _bound_dropoffs(roads, vehicle, node, free_ms, onward, last_ms, is_aboard, choices)
        _lower_pairs(vehicle, choices, boards, replaced)
        carries = position < len(stops) and can_stay_aboard(stops[position], party)
        is_aboard = False
        for p in range(len(origins)):
            origin = origins[p]
            if not carries:
                origin.detour = NEVER
            elif boards and origin.cost != NEVER:
                pickup = choices.pickups[p]
                leg_ms, cost = least_leg(roads, vehicle, pickup.node, onward, origin.time_ms)
                if origin.time_ms + leg_ms <= last_ms:
                    origin.detour = min(origin.detour, origin.cost + cost - replaced)
            is_aboard |= origin.detour != NEVER
    return can_board


@inline
def _clear(pairs: Records) -> None:
    for p in range(pairs.shape[0]):
        for d in range(pairs.shape[1]):
            pairs[p, d].least = NEVER


@inline
def _bound_pickups(
    roads: Roads, vehicle: Record, node: int, free_ms: int, choices: Choices
) -> bool:
    reaches = False
    for p in range(len(choices.pickups)):
        pickup, origin = choices.pickups[p], choices.origins[p]
        leg_ms, cost = least_leg(roads, vehicle, node, pickup.node, free_ms)
        start_ms = max(free_ms + leg_ms, pickup.earliest_ms)
        origin.cost = cost if start_ms <= pickup.latest_ms else NEVER
        origin.time_ms = start_ms + pickup.dwell_ms
        reaches |= origin.cost != NEVER
    return reaches


@inline
def _bound_dropoffs(
    roads: Roads,
    vehicle: Record,
    node: int,
    free_ms: int,
    onward: int,
    last_ms: int,
    is_aboard: bool,
    choices: Choices,
) -> None:
    for d in range(len(choices.dropoffs)):
        dropoff, destination = choices.dropoffs[d], choices.destinations[d]
        leg_ms, destination.cost = least_leg(roads, vehicle, dropoff.node, onward, free_ms)
        destination.time_ms = min(dropoff.latest_ms, last_ms - leg_ms - dropoff.dwell_ms)
        destination.detour = NEVER
        if is_aboard:
            leg_ms, cost = least_leg(roads, vehicle, node, dropoff.node, free_ms)
            if free_ms + leg_ms <= destination.time_ms:
                cost += delay_cost(vehicle, dropoff, free_ms + leg_ms)
                destination.detour = cost + destination.cost


@inline
def _lower_pairs(vehicle: Record, choices: Choices, boards: bool, replaced: int) -> None:
    """With the drop-off at this position, and the pickup here too or else before."""
    for p in range(len(choices.pickups)):
        origin = choices.origins[p]
        is_direct = boards and origin.cost != NEVER
        if not is_direct and origin.detour == NEVER:
            continue
        for d in range(len(choices.dropoffs)):
            destination, pair = choices.destinations[d], choices.pairs[p, d]
            least = origin.detour + destination.detour
            if max(origin.detour, destination.detour) == NEVER:
                least = NEVER
            if is_direct and origin.time_ms + pair.ride_ms <= destination.time_ms:
                ride = int(pair.ride_ms * vehicle.time_weight + pair.ride_cm * vehicle.cost_per_cm)
                ride += delay_cost(vehicle, choices.dropoffs[d], origin.time_ms + pair.ride_ms)
                least = min(least, origin.cost + ride + destination.cost)
            if least != NEVER:
                walks = origin.walk_cost + destination.walk_cost
                pair.least = min(pair.least, least - replaced + walks)
