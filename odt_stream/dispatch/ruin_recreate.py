"""Ruin and recreate, with threshold accepting, on a few related schedules.

Each step takes strings of neighbouring stops out of up to three schedules, and puts their rides
back one by one where they fit best. A ride that has no place yet may take another's, which is
then the one to be placed. The ride that has been left out longest has the first right to stay in.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.dispatch.chance import draw
from odt_stream.dispatch.insertion import cheapest_insertion
from odt_stream.dispatch.records import NOBODY, copied, is_internal, with_ride, without
from odt_stream.dispatch.timing import retime
from odt_stream.model.kernel import Ints, Record, Records, inline, subroutine, view
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads, road_kernel
from odt_stream.network.roads.paths import at_least_ms

NO_RIDE = -1
CURRENT, SAVED, BEST = range(3)
"""The three versions of each schedule. `SAVED` is what a step goes back to if it is not kept."""
ROUTE = np.dtype([("count", "i8"), ("cost", "i8")])

_MOST_STRINGS, _LONGEST_STRING = 3, 8
_SKIP_ONE_IN = 20
"""How often a vehicle is passed over, so that the same rides do not always go back the same way."""
_THRESHOLD = 0.5
"""How much worse a step may be at first, in mean costs of a ride. It falls to nothing."""
_UNSAVED, _TWO_LEFT_OUT = -1, -2


class Search(NamedTuple):
    """A stop's `job` is the number of its ride, and only a `tradable` ride is moved."""

    vehicles: Records
    stops: Records
    """By version and vehicle, with room for every ride."""
    routes: Records
    """By version and vehicle."""
    rides: Records
    """The pickup and the drop-off of each ride."""
    absences: Ints
    """For each ride, the steps that it has been left out for."""
    removed: Ints
    draft: Records
    dice: Ints


@road_kernel
def rebuild(roads: Roads, search: Search, unplaced: int, steps: int) -> tuple[bool, int]:
    """Leave the best schedules in `BEST`. Tells whether they hold `unplaced`, and what they save.

    They hold every other ride. A vehicle that cannot keep its promises as it is takes no part.
    """
    routes = search.routes
    for index in range(len(search.vehicles)):
        stops = _stops(search, CURRENT, index)
        routes[CURRENT, index].cost = retime(roads, search.vehicles[index], stops)
        _copy(search, CURRENT, BEST, index)
    first_cost = cost = best_cost = _total(search)
    left_out, is_placed = unplaced, False
    for step in range(steps):
        leeway = _THRESHOLD * first_cost / len(search.rides) * (1 - step / steps)
        limit = cost + int(leeway * draw(search.dice, 1000) / 1000)
        now_out = _step(roads, search, left_out, limit)
        if not _is_kept(search, left_out, now_out, limit):
            _undo(search)
            continue
        left_out, cost = now_out, _total(search)
        is_first = left_out == NO_RIDE and unplaced != NO_RIDE and not is_placed
        if is_first or (left_out in (NO_RIDE, unplaced) and cost < best_cost):
            best_cost, is_placed = cost, is_placed or is_first
            for index in range(len(search.vehicles)):
                _copy(search, CURRENT, BEST, index)
    return is_placed, first_cost - best_cost


@subroutine
def _step(roads: Roads, search: Search, left_out: int, limit: int) -> int:
    """Ruin and recreate once. Returns the ride that is now left out."""
    for index in range(len(search.vehicles)):
        search.routes[SAVED, index].count = _UNSAVED
    centre = draw(search.dice, len(search.rides))
    if left_out != NO_RIDE:
        search.absences[left_out] += 1
        centre = left_out if draw(search.dice, 4) else centre
    count = _ruin(roads, search, search.rides[centre, draw(search.dice, 2)])
    if count < 0:
        return _TWO_LEFT_OUT
    removed = search.removed
    for position in range(count - 1, 0, -1):
        other = draw(search.dice, position + 1)
        removed[position], removed[other] = removed[other], removed[position]
    if left_out != NO_RIDE:
        removed[count], removed[0] = removed[0], left_out
        count += 1
    now_out = NO_RIDE
    for position in range(count):
        bound = limit - _total(search) + 1 if left_out == NO_RIDE else NEVER
        if not _insert(roads, search, removed[position], bound):
            if left_out == NO_RIDE or now_out != NO_RIDE:
                return _TWO_LEFT_OUT
            now_out = removed[position]
    return now_out


@inline
def _is_kept(search: Search, left_out: int, now_out: int, limit: int) -> bool:
    if now_out == left_out:
        return _total(search) <= limit
    if now_out < 0:
        return now_out == NO_RIDE
    return bool(search.absences[now_out] < search.absences[left_out])


@subroutine
def _ruin(roads: Roads, search: Search, centre: Record) -> int:
    """Returns how many rides are now in `removed`, or -1 if the rest has become impossible."""
    count = 0
    for _ in range(1 + draw(search.dice, _MOST_STRINGS)):
        index, position = _nearest_stop(roads, search, centre)
        if index == NOBODY:
            break
        _copy(search, CURRENT, SAVED, index)
        whole, rest = _stops(search, SAVED, index), _stops(search, CURRENT, index)
        length = 1 + draw(search.dice, min(len(whole), _LONGEST_STRING))
        first = min(max(position - draw(search.dice, length), 0), len(whole) - length)
        for at in range(first, first + length):
            if _is_movable(search, whole[at]):
                before = len(rest)
                rest = without(rest, whole[at].job, rest)
                if len(rest) < before:
                    search.removed[count] = whole[at].job
                    count += 1
        route = search.routes[CURRENT, index]
        route.count, route.cost = len(rest), retime(roads, search.vehicles[index], rest)
        if route.cost == NEVER:
            return -1
    return count


@inline
def _nearest_stop(roads: Roads, search: Search, centre: Record) -> tuple[int, int]:
    """In place and time, give or take some chance, among the schedules that are still whole."""
    best, best_position, best_ms = NOBODY, 0, NEVER
    for index in range(len(search.vehicles)):
        if search.routes[SAVED, index].count != _UNSAVED or not _takes_part(search, index):
            continue
        stops, stretch = _stops(search, CURRENT, index), 100 + draw(search.dice, 100)
        for position in range(len(stops)):
            stop = stops[position]
            apart_ms = max(stop.start_ms - centre.latest_ms, centre.earliest_ms - stop.start_ms, 0)
            apart_ms += at_least_ms(roads, stop.node, centre.node, stop.start_ms)
            if apart_ms * stretch // 100 < best_ms and _is_movable(search, stop):
                best, best_position, best_ms = index, position, apart_ms * stretch // 100
    return best, best_position


@subroutine
def _insert(roads: Roads, search: Search, ride: int, bound: int) -> bool:
    pickup, dropoff = search.rides[ride, 0], search.rides[ride, 1]
    best, best_first, best_second = NOBODY, 0, 0
    for index in range(len(search.vehicles)):
        if not (_takes_part(search, index) and draw(search.dice, _SKIP_ONE_IN)):
            continue
        vehicle, stops = search.vehicles[index], _stops(search, CURRENT, index)
        cost, first, second = cheapest_insertion(
            roads, vehicle, stops, pickup, dropoff, bound, search.draft
        )
        if cost != NEVER:
            best, bound, best_first, best_second = index, cost, first, second
    if best == NOBODY:
        return False
    if search.routes[SAVED, best].count == _UNSAVED:
        _copy(search, CURRENT, SAVED, best)
    stops = _stops(search, CURRENT, best)
    stops = with_ride(stops, pickup, dropoff, best_first, best_second, search.draft)
    route = search.routes[CURRENT, best]
    route.count, route.cost = len(stops), retime(roads, search.vehicles[best], stops)
    copied(stops, search.stops[CURRENT, best])
    return True


@inline
def _undo(search: Search) -> None:
    for index in range(len(search.vehicles)):
        if search.routes[SAVED, index].count != _UNSAVED:
            _copy(search, SAVED, CURRENT, index)


@inline
def _copy(search: Search, source: int, target: int, index: int) -> None:
    search.routes[target, index] = search.routes[source, index]
    copied(_stops(search, source, index), search.stops[target, index])


@view
def _stops(search: Search, version: int, index: int) -> Records:
    return search.stops[version, index][: search.routes[version, index].count]


@inline
def _total(search: Search) -> int:
    total = 0
    for index in range(len(search.vehicles)):
        total += search.routes[CURRENT, index].cost * _takes_part(search, index)
    return total


@inline
def _takes_part(search: Search, index: int) -> bool:
    return bool(search.routes[BEST, index].cost != NEVER)


@inline
def _is_movable(search: Search, stop: Record) -> bool:
    return not is_internal(stop) and bool(search.rides[stop.job, 0].tradable)
