"""Lists the routes that one vehicle could drive, as columns for the MILP.

All stops of a problem lie in one pool, and a route is an order of positions in that pool. Taking a
ride out of a feasible route leaves a feasible route, so every route can be reached by adding rides
one at a time, in a fixed order, to routes that were found before.
"""

from typing import NamedTuple

import numpy as np

from odt_stream.dispatch.insertion import cheapest_insertion
from odt_stream.dispatch.records import PICKUP
from odt_stream.dispatch.screening import can_reach
from odt_stream.dispatch.timing import retime
from odt_stream.model.kernel import Ints, Record, Records, inline, kernel, subroutine, view
from odt_stream.model.units import NEVER
from odt_stream.network.roads.layout import Roads

NO_PICKUP = -1
"""Stands for the pickup of a job with one stop: a rider on board, or a stop of no ride."""

_INFEASIBLE_BITS = 63

ROUTE = np.dtype(
    [
        ("length", "i8"),
        ("next", "i8"),  # the first ride that may still be added
        ("cost", "i8"),
        ("riders", "i8"),  # the same for routes with the same rides
        ("infeasible", "i8"),  # a bit for each early ride that did not fit a part of this route
    ]
)


class Routes(NamedTuple):
    heads: Records
    orders: Ints
    """A row for each of `heads`."""
    drafts: Records
    """Two scratch rows of stops, as long as those of `orders`."""


@kernel
def grow(
    roads: Roads,
    vehicle: Records,
    pool: Records,
    rides: Ints,
    required: int,
    routes: Routes,
    roots: int,
    every_order: bool,
    max_trials: int,
) -> tuple[int, bool]:
    """Extend the first `roots` routes breadth first. Returns the count, and whether that is all.

    `rides` has a pickup and a drop-off in each row. The first `required` may not be skipped, and
    those with no pickup come first. Without `every_order`, a ride goes only where it costs least.
    """
    anchor, heads = vehicle[0], routes.heads
    for root in range(roots):
        stops = _stops_of(pool, routes, root, routes.drafts[0])
        _note(heads[root], stops, retime(roads, anchor, stops))
    count, parent, trials = roots, 0, 0
    while parent < count:
        stops = _stops_of(pool, routes, parent, routes.drafts[0])
        first, infeasible, children = heads[parent].next, heads[parent].infeasible, count
        last = first + 1 if first < required else len(rides)
        for ride in range(first, last if retime(roads, anchor, stops) != NEVER else first):
            pickup, bit = rides[ride, 0], 1 << ride if ride < _INFEASIBLE_BITS else 0
            if infeasible & bit or _has(routes, parent, pickup):
                continue
            if pickup != NO_PICKUP and not can_reach(roads, anchor, pool[pickup]):
                infeasible |= bit
                continue
            if len(stops) + 2 > routes.orders.shape[1] or trials > max_trials:
                return count, False
            before = count
            count, tried = _add_ride(
                roads, anchor, pool, stops, rides, ride, routes, parent, count, every_order
            )
            trials += tried
            infeasible |= bit if count == before else 0
            if count == len(heads):
                return count, False
        for child in range(children, count):
            heads[child].infeasible = infeasible
        parent += 1
    return count, True


@kernel
def cost_routes(roads: Roads, vehicles: Records, pool: Records, routes: Routes) -> None:
    """Fill in the cost of each vehicle's route."""
    for index in range(len(vehicles)):
        stops = _stops_of(pool, routes, index, routes.drafts[0])
        routes.heads[index].cost = retime(roads, vehicles[index], stops)


@kernel
def price(
    roads: Roads, vehicles: Records, pool: Records, routes: Routes, pickup: int, out: Ints
) -> None:
    """For each vehicle and its route, the cost and two positions of a ride's cheapest insertion.

    The ride's drop-off follows its pickup in the pool.
    """
    for index in range(len(vehicles)):
        anchor = vehicles[index]
        out[index, 0] = NEVER
        if can_reach(roads, anchor, pool[pickup]):
            stops = _stops_of(pool, routes, index, routes.drafts[0])
            if retime(roads, anchor, stops) != NEVER:
                out[index, 0], out[index, 1], out[index, 2] = cheapest_insertion(
                    roads, anchor, stops, pool[pickup], pool[pickup + 1], NEVER, routes.drafts[1]
                )


@subroutine
def _add_ride(
    roads: Roads,
    anchor: Record,
    pool: Records,
    stops: Records,
    rides: Ints,
    ride: int,
    routes: Routes,
    parent: int,
    count: int,
    every_order: bool,
) -> tuple[int, int]:
    """Append the parent's children with one ride. Returns the count, and how many were tried."""
    pickup, dropoff = rides[ride, 0], rides[ride, 1]
    low, high, only, tried = 0, 0 if pickup == NO_PICKUP else len(stops), -1, 1
    if not every_order:
        cost, low, only = cheapest_insertion(
            roads, anchor, stops, pool[pickup], pool[dropoff], NEVER, routes.drafts[1]
        )
        high = -1 if cost == NEVER else low
    for first in range(low, high + 1):
        if pickup != NO_PICKUP and not _may_precede(stops, first, pool[pickup]):
            continue
        for second in range(first, len(stops) + 1):
            if (every_order or second == only) and _may_precede(stops, second, pool[dropoff]):
                tried += 1
                _write_child(routes, parent, count, pickup, dropoff, first, second)
                child = _stops_of(pool, routes, count, routes.drafts[1])
                cost = retime(roads, anchor, child)
                if cost != NEVER:
                    _note(routes.heads[count], child, cost)
                    routes.heads[count].next = ride + 1
                    count += 1
                    if count == len(routes.heads):
                        return count, tried
    return count, tried


@inline
def _may_precede(stops: Records, position: int, stop: Record) -> bool:
    """Whether the windows alone leave room for a stop before a position."""
    if position > 0 and stops[position - 1].start_ms > stop.latest_ms:
        return False
    return position == len(stops) or bool(stop.earliest_ms <= stops[position].last_ms)


@inline
def _write_child(
    routes: Routes, parent: int, child: int, pickup: int, dropoff: int, first: int, second: int
) -> None:
    orders, length, shift = routes.orders, routes.heads[parent].length, int(pickup != NO_PICKUP)
    for position in range(length):
        moved = position + shift * (position >= first) + (position >= second)
        orders[child, moved] = orders[parent, position]
    if shift:
        orders[child, first] = pickup
    orders[child, second + shift] = dropoff
    routes.heads[child].length = length + shift + 1


@inline
def _note(head: Record, stops: Records, cost: int) -> None:
    head.cost, head.riders = cost, 0
    for position in range(len(stops)):
        if stops[position].kind == PICKUP:
            head.riders ^= stops[position].job


@inline
def _has(routes: Routes, route: int, stop: int) -> bool:
    found = False
    for position in range(routes.heads[route].length):
        found |= routes.orders[route, position] == stop
    return found


@view
def _stops_of(pool: Records, routes: Routes, route: int, out: Records) -> Records:
    length = routes.heads[route].length
    for position in range(length):
        out[position] = pool[routes.orders[route, position]]
    return out[:length]
