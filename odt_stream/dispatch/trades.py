"""The trade of rides between two vehicles that saves the fleet most.

One vehicle has offered its schedule, and each of the others compares it with its own. Either may
pull one ride or a bundle of two from the other, or they may swap one for one.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.dispatch.insertion import cheapest_insertion, inserted
from odt_stream.dispatch.records import DROPOFF, NOBODY, Fleet, find, open_stops, without
from odt_stream.dispatch.screening import can_reach, least_added, most_saved
from odt_stream.dispatch.timing import cost_of, retime
from odt_stream.model.kernel import Ints, Record, Records, inline, kernel, subroutine
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel

NO_RIDE = -1

LOT = np.dtype(
    [
        ("pickup", "i8"),  # positions in the holder's stops
        ("dropoff", "i8"),
        ("most_saved", "i8"),  # for the holder
        ("least_added", "i8"),  # for the other vehicle
    ]
)


class _Party(NamedTuple):
    vehicle: Record
    stops: Records
    lots: Records
    """Its rides that the other vehicle might take."""


@road_kernel
def best_trade(
    roads: Roads,
    fleet: Fleet,
    offerer: Records,
    offered: Records,
    lots: Records,
    min_gain: int,
    from_ms: int,
    until_ms: int,
) -> tuple[int, int, int, int, int, int]:
    """The best trade that gains more than `min_gain` with the one vehicle in `offerer`.

    Only rides that may begin between the two times are looked at.
    Returns the bidder, the gain, two rides that the bidder takes and two that it gives, each pair
    in the order in which to insert it. `lots` is two rows of scratch. A vehicle that is too far
    from the other's pickups costs one bound for each.
    """
    best = (NOBODY, min_gain, NO_RIDE, NO_RIDE, NO_RIDE, NO_RIDE)
    span = from_ms, until_ms
    if retime(roads, offerer[0], offered) == NEVER:
        return best
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if vehicle.set != offerer[0].set or vehicle.key == offerer[0].key:
            continue
        stops = open_stops(fleet, index)
        theirs = _list_lots(roads, offerer[0], offered, vehicle, stops, span, lots[0])
        ours = 0
        if vehicle.may_trade:
            ours = _list_lots(roads, vehicle, stops, offerer[0], offered, span, lots[1])
        if not theirs and not ours:
            continue
        they = _Party(offerer[0], offered, lots[0][:theirs])
        we = _Party(vehicle, stops, lots[1][:ours])
        gain, first, second = _best_pull(roads, they, we, best[1], fleet.drafts)
        if gain > best[1]:
            best = (index, gain, first, second, NO_RIDE, NO_RIDE)
        gain, first, second = _best_pull(roads, we, they, best[1], fleet.drafts)
        if gain > best[1]:
            best = (index, gain, NO_RIDE, NO_RIDE, first, second)
        gain, first, second = _best_swap(roads, they, we, best[1], fleet.drafts)
        if gain > best[1]:
            best = (index, gain, first, NO_RIDE, second, NO_RIDE)
    return best


@inline
def _list_lots(
    roads: Roads,
    giver: Record,
    stops: Records,
    taker: Record,
    taker_stops: Records,
    span: tuple[int, int],
    out: Records,
) -> int:
    count = 0
    for position in range(len(stops)):
        stop = stops[position]
        if (
            stop.tradable
            and stop.latest_ms >= span[0]
            and stop.earliest_ms <= span[1]
            and can_reach(roads, taker, stop)
            and stop.barred != taker.key
            and find(taker_stops, stop.job, DROPOFF) < 0
        ):
            lot = out[count]
            lot.pickup, lot.dropoff = position, find(stops, stop.job, DROPOFF)
            lot.most_saved = most_saved(roads, giver, stops, stop.job, NO_RIDE)
            lot.least_added = least_added(roads, taker, taker_stops, stop, stops[lot.dropoff])
            count += 1
    return count


@subroutine
def _best_pull(
    roads: Roads, giver: _Party, taker: _Party, best: int, drafts: Records
) -> tuple[int, int, int]:
    """The gain, and the one or two rides, of the best pull."""
    lots, stops = giver.lots, giver.stops
    first = second = NO_RIDE
    for a in range(len(lots)):
        if lots[a].most_saved - lots[a].least_added > best:
            pickup, dropoff = stops[lots[a].pickup], stops[lots[a].dropoff]
            saving, _ = _give_up(roads, giver, pickup.job, NO_RIDE, drafts[1])
            saving = min(saving, lots[a].most_saved)
            cost, _, _ = cheapest_insertion(
                roads, taker.vehicle, taker.stops, pickup, dropoff, saving - best, drafts[0]
            )
            if saving - cost > best:
                best, first = saving - cost, pickup.job
    for a in range(len(lots)):
        for b in range(len(lots)):
            if a != b and max(lots[a].least_added, lots[b].least_added) != NEVER:
                gain = _bundle_gain(roads, giver, taker, lots[a], lots[b], best, drafts)
                if gain > best:
                    best = gain
                    first, second = stops[lots[a].pickup].job, stops[lots[b].pickup].job
    return best, first, second


@inline
def _bundle_gain(
    roads: Roads, giver: _Party, taker: _Party, a: Record, b: Record, best: int, drafts: Records
) -> int:
    stops, least = giver.stops, max(a.least_added, b.least_added)
    most = most_saved(roads, giver.vehicle, stops, stops[a.pickup].job, stops[b.pickup].job)
    if most - least <= best:
        return best
    saving, _ = _give_up(roads, giver, stops[a.pickup].job, stops[b.pickup].job, drafts[1])
    bound = min(saving, most) - best
    cost = inserted(
        roads, taker.vehicle, taker.stops, stops[a.pickup], stops[a.dropoff], bound, drafts[1]
    )
    if cost == NEVER:
        return best
    with_a = drafts[1][: len(taker.stops) + 2]
    more, _, _ = cheapest_insertion(
        roads, taker.vehicle, with_a, stops[b.pickup], stops[b.dropoff], bound - cost, drafts[0]
    )
    return min(saving, most) - max(cost + max(more, 0), least)


@subroutine
def _best_swap(
    roads: Roads, one: _Party, other: _Party, best: int, drafts: Records
) -> tuple[int, int, int]:
    """The gain of the best swap, and the rides that leave `one` and `other`."""
    first = second = NO_RIDE
    for i in range(len(one.lots)):
        for j in range(len(other.lots)):
            a, b = one.lots[i], other.lots[j]
            if a.most_saved + b.most_saved <= best:
                continue
            gain = _gain_in_place_of(roads, one, a, other, b, best - b.most_saved, drafts)
            if gain + b.most_saved <= best:
                continue
            gain += _gain_in_place_of(roads, other, b, one, a, best - gain, drafts)
            if gain > best:
                best, first, second = gain, one.stops[a.pickup].job, other.stops[b.pickup].job
    return best, first, second


@inline
def _gain_in_place_of(
    roads: Roads,
    taker: _Party,
    given: Record,
    giver: _Party,
    taken: Record,
    needed: int,
    drafts: Records,
) -> int:
    """What one side of a swap gains. It is exact if that is more than `needed`."""
    saving, count = _give_up(roads, taker, taker.stops[given.pickup].job, NO_RIDE, drafts[1])
    saving = min(saving, given.most_saved)
    if saving <= needed:
        return saving
    pickup, dropoff = giver.stops[taken.pickup], giver.stops[taken.dropoff]
    cost, _, _ = cheapest_insertion(
        roads, taker.vehicle, drafts[1][:count], pickup, dropoff, saving - needed, drafts[0]
    )
    return saving - max(cost, 0)


@subroutine
def _give_up(roads: Roads, giver: _Party, ride: int, other: int, out: Records) -> tuple[int, int]:
    """Write the timed schedule less one ride or two to `out`. Returns the saving and its length."""
    rest = without(giver.stops, ride, out)
    if other != NO_RIDE:
        rest = without(rest, other, out)
    before = cost_of(roads, giver.vehicle, giver.stops)
    return before - retime(roads, giver.vehicle, rest), len(rest)


@kernel
def clear_due(fleet: Fleet, until_ms: int, out: Ints) -> tuple[int, int]:
    """Close to trading the pickups that start by `until_ms`, and list their vehicles and rides.

    Returns how many it listed, and the start of the next pickup that is still open to trading.
    """
    count, next_ms = 0, NEVER
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if not vehicle.may_trade:
            continue
        vehicle.may_trade = False
        for position in range(vehicle.count):
            stop = fleet.stops[index, position]
            if not stop.tradable:
                continue
            if stop.start_ms > until_ms:
                next_ms, vehicle.may_trade = min(next_ms, stop.start_ms), True
                break
            stop.tradable = False
            out[count, 0], out[count, 1] = index, stop.job
            count += 1
    return count, next_ms
