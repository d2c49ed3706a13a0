"""The trade of rides between two vehicles that saves the fleet most.

One vehicle has offered its schedule, and each of the others compares it with its own. Either may
pull one ride or a bundle of two from the other, or they may swap one for one.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.dispatch.insertion import can_reach, cheapest_insertion, inserted
from odt_stream.dispatch.records import NOBODY, Fleet, find, open_stops, without
from odt_stream.dispatch.timing import cost_of, retime
from odt_stream.model.kernel import Ints, Record, Records, inline, kernel, subroutine, view
from odt_stream.model.units import NEVER
from odt_stream.network.layout import Roads

NO_RIDE = -1

LOT = np.dtype(
    [
        ("pickup", "i8"),  # positions in the holder's stops
        ("dropoff", "i8"),
        ("saving", "i8"),  # for the holder
        ("cost", "i8"),  # for the other vehicle
    ]
)


class _Party(NamedTuple):
    vehicle: Record
    stops: Records
    lots: Records
    """Its rides that the other vehicle might take."""


@kernel
def best_trade(
    roads: Roads, fleet: Fleet, offerer: Records, offered: Records, lots: Records, min_gain: int
) -> tuple[int, int, int, int, int, int]:
    """The best trade that gains more than `min_gain` with the one vehicle in `offerer`.

    Returns the bidder, the gain, two rides that the bidder takes and two that it gives, each pair
    in the order in which to insert it. `lots` is two rows of scratch. A vehicle that is too far
    from the other's pickups costs one lookup for each.
    """
    best = (NOBODY, min_gain, NO_RIDE, NO_RIDE, NO_RIDE, NO_RIDE)
    if retime(roads, offerer[0], offered) == NEVER:
        return best
    for index in range(len(fleet.vehicles)):
        vehicle = fleet.vehicles[index]
        if vehicle.set != offerer[0].set or vehicle.key == offerer[0].key:
            continue
        stops = open_stops(fleet, index)
        their_lots = _within_reach(roads, offered, vehicle, stops, lots[0])
        our_lots = _within_reach(roads, stops, offerer[0], offered, lots[1])
        if not len(their_lots) and not len(our_lots):
            continue
        they, we = _Party(offerer[0], offered, their_lots), _Party(vehicle, stops, our_lots)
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


@view
def _within_reach(
    roads: Roads, stops: Records, taker: Record, taker_stops: Records, out: Records
) -> Records:
    count = 0
    for position in range(len(stops)):
        stop = stops[position]
        if (
            stop.tradable
            and can_reach(roads, taker, stop)
            and stop.barred != taker.key
            and find(taker_stops, stop.ride, False) < 0
        ):
            out[count].pickup, out[count].dropoff = position, find(stops, stop.ride, False)
            count += 1
    return out[:count]


@subroutine
def _best_pull(
    roads: Roads, giver: _Party, taker: _Party, best: int, drafts: Records
) -> tuple[int, int, int]:
    """The gain, and the one or two rides, of the best pull. Fills in the giver's lots."""
    lots, stops = giver.lots, giver.stops
    first = second = NO_RIDE
    if not len(lots):
        return best, first, second
    before = cost_of(roads, giver.vehicle, stops)
    for a in range(len(lots)):
        lot = lots[a]
        pickup = stops[lot.pickup]
        lot.saving = before - retime(roads, giver.vehicle, without(stops, pickup.ride, drafts[1]))
        # A ride that does not pay alone may pay in a bundle, which saves at most everything.
        worth = before if len(lots) > 1 else lot.saving
        lot.cost, _, _ = cheapest_insertion(
            roads, taker.vehicle, taker.stops, pickup, stops[lot.dropoff], worth - best, drafts[0]
        )
        if lot.saving - lot.cost > best:
            best, first = lot.saving - lot.cost, pickup.ride
    for a in range(len(lots)):
        for b in range(len(lots)):
            if a != b and lots[a].cost != NEVER and lots[b].cost != NEVER:
                gain = _bundle_gain(roads, giver, taker, lots[a], lots[b], best, drafts)
                if gain > best:
                    best = gain
                    first, second = stops[lots[a].pickup].ride, stops[lots[b].pickup].ride
    return best, first, second


@inline
def _bundle_gain(
    roads: Roads, giver: _Party, taker: _Party, a: Record, b: Record, best: int, drafts: Records
) -> int:
    stops = giver.stops
    rest = without(without(stops, stops[a.pickup].ride, drafts[1]), stops[b.pickup].ride, drafts[1])
    saving = cost_of(roads, giver.vehicle, stops) - retime(roads, giver.vehicle, rest)
    if saving - max(a.cost, b.cost) <= best:
        return best
    cost = inserted(
        roads, taker.vehicle, taker.stops, stops[a.pickup], stops[a.dropoff], a.cost + 1, drafts[1]
    )
    with_a = drafts[1][: len(taker.stops) + 2]
    bound = saving - cost - best
    more, _, _ = cheapest_insertion(
        roads, taker.vehicle, with_a, stops[b.pickup], stops[b.dropoff], bound, drafts[0]
    )
    return saving - cost - more


@subroutine
def _best_swap(
    roads: Roads, one: _Party, other: _Party, best: int, drafts: Records
) -> tuple[int, int, int]:
    """The gain of the best swap, and the rides that leave `one` and `other`."""
    first = second = NO_RIDE
    for i in range(len(one.lots)):
        for j in range(len(other.lots)):
            a, b = one.lots[i], other.lots[j]
            gain = a.saving + b.saving
            if gain > best:
                gain -= _cost_in_place_of(roads, one, a, other, b, gain - best, drafts)
            if gain > best:
                gain -= _cost_in_place_of(roads, other, b, one, a, gain - best, drafts)
            if gain > best:
                best, first, second = gain, one.stops[a.pickup].ride, other.stops[b.pickup].ride
    return best, first, second


@inline
def _cost_in_place_of(
    roads: Roads,
    taker: _Party,
    given: Record,
    giver: _Party,
    taken: Record,
    bound: int,
    drafts: Records,
) -> int:
    rest = without(taker.stops, taker.stops[given.pickup].ride, drafts[1])
    retime(roads, taker.vehicle, rest)
    pickup, dropoff = giver.stops[taken.pickup], giver.stops[taken.dropoff]
    return cheapest_insertion(roads, taker.vehicle, rest, pickup, dropoff, bound, drafts[0])[0]


@kernel
def clear_due(fleet: Fleet, until_ms: int, out: Ints) -> tuple[int, int]:
    """Close to trading the pickups that start by `until_ms`, and list their vehicles and rides.

    Returns how many it listed, and the start of the next pickup that is still open to trading.
    """
    count, next_ms = 0, NEVER
    for index in range(len(fleet.vehicles)):
        for position in range(fleet.vehicles[index].count):
            stop = fleet.stops[index, position]
            if not stop.tradable:
                continue
            if stop.start_ms > until_ms:
                next_ms = min(next_ms, stop.start_ms)
                break
            stop.tradable = False
            out[count, 0], out[count, 1] = index, stop.ride
            count += 1
    return count, next_ms
