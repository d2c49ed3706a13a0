"""Some vehicles' schedules and some new rides, laid out so that any stop can go on any route."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from odt_stream.dispatch.milp import route_enumeration
from odt_stream.dispatch.milp.route_enumeration import NO_PICKUP, ROUTE, Routes
from odt_stream.dispatch.packing import Packer
from odt_stream.dispatch.records import STOP
from odt_stream.model.kernel import Ints
from odt_stream.model.request import Ride
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Schedule, Visit
from odt_stream.network.roads.router import Router

Order = tuple[int, ...]
"""A route, as positions in the pool."""
Pair = tuple[int, int]
"""A ride, as the positions of its pickup and its drop-off."""

_SPARE_STOPS = 16


class Pool:
    def __init__(
        self, router: Router, packer: Packer, members: Sequence[Schedule], new: Sequence[Ride]
    ) -> None:
        self.router, self.members = router, members
        self.vehicles = packer.vehicles(members, 0)
        self.orders: list[Order] = []
        """Each member's route as it stands."""
        self._visits: list[tuple[Ride, bool, int, str | None]] = []
        for member in members:
            at = len(self._visits)
            self.orders.append(tuple(range(at, at + len(member.visits))))
            self._visits += [
                (member.rides[ride], pickup, latest_ms, member.vehicle)
                for ride, pickup, latest_ms in member.visits
            ]
        self.new: list[Pair] = []
        for ride in new:
            self.new.append((len(self._visits), len(self._visits) + 1))
            self._visits.append((ride, True, ride.request.latest_pickup_ms, None))
            self._visits.append((ride, False, ride.request.latest_dropoff_ms, None))
        self.stops = packer.stops(self._as_schedule(members[0], range(len(self._visits))))

    def split(self, pinned: Collection[str]) -> tuple[list[list[Pair]], list[Pair]]:
        """The rides that each member must keep, those on board first; and those free to move.

        A ride that two members both hold stays with both, since their claims will settle it.
        """
        holders = Counter(ride.request.id for member in self.members for ride in member.rides)
        kept: list[list[Pair]] = []
        free: list[Pair] = []
        for order in self.orders:
            pickups: dict[str, int] = {}
            own = []
            for stop in order:
                ride, is_pickup, _, _ = self._visits[stop]
                name = ride.request.id
                if is_pickup:
                    pickups[name] = stop
                elif name not in pickups or name in pinned or holders[name] > 1 or ride.cleared:
                    own.append((pickups.get(name, NO_PICKUP), stop))
                else:
                    free.append((pickups[name], stop))
            kept.append(sorted(own))
        return kept, free

    def prices(self, table: Routes, ride: Pair) -> Ints:
        """For each member's route in `table`, the cost and positions of the cheapest insertion."""
        out = np.empty((len(self.members), 3), np.int64)
        route_enumeration.price(self.router.roads, self.vehicles, self.stops, table, ride[0], out)
        return out

    def costs(self, orders: Sequence[Order]) -> list[int]:
        """What a route for each member costs. One that breaks a promise costs NEVER."""
        table = route_table(orders)
        route_enumeration.cost_routes(self.router.roads, self.vehicles, self.stops, table)
        return [int(cost) for cost in table.heads["cost"]]

    def by_insertion(self) -> list[Order]:
        """The members' routes with each new ride where it adds least, the cheapest ride first."""
        orders = list(self.orders)
        if not self.new:
            return orders
        table = route_table(orders)
        for ride in sorted(self.new, key=lambda ride: self.prices(table, ride)[:, 0].min()):
            prices = self.prices(route_table(orders), ride)
            member = int(prices[:, 0].argmin())
            cost, first, second = prices[member].tolist()
            if cost != NEVER:
                old = orders[member]
                orders[member] = (*old[:first], ride[0], *old[first:second], ride[1], *old[second:])
        return orders

    def schedule(self, member: int, order: Order) -> Schedule:
        """A member's schedule with another route. A ride that changes hands gets a new version."""
        schedule = self._as_schedule(self.members[member], order)
        holders = {self._visits[stop][0].request.id: self._visits[stop][3] for stop in order}
        rides = [
            ride
            if holders[ride.request.id] in (None, schedule.vehicle)
            else Ride(ride.request, ride.version + 1, holders[ride.request.id])
            for ride in schedule.rides
        ]
        return replace(schedule, rides=tuple(rides))

    def _as_schedule(self, member: Schedule, order: Sequence[int]) -> Schedule:
        rides: dict[str, tuple[int, Ride]] = {}
        visits = []
        for stop in order:
            ride, pickup, latest_ms, _ = self._visits[stop]
            number, _ = rides.setdefault(ride.request.id, (len(rides), ride))
            visits.append(Visit(number, pickup, latest_ms))
        return replace(member, rides=tuple(r for _, r in rides.values()), visits=tuple(visits))


def route_table(orders: Sequence[Order], room: int = 0, longest: int = 0) -> Routes:
    """A table that starts with `orders`, and has `room` more rows for routes of about `longest`."""
    rows, width = len(orders) + room, max(longest, *map(len, orders)) + _SPARE_STOPS
    table = Routes(
        np.empty(rows, ROUTE), np.empty((rows, width), np.int64), np.empty((2, width), STOP)
    )
    table.heads[: len(orders)] = [(len(order), 0, 0, 0, 0) for order in orders]
    for row, order in enumerate(orders):
        table.orders[row, : len(order)] = order
    return table


def cheapest_of_each(table: Routes, count: int, required: int) -> Ints:
    """In rising order, the row of the cheapest finished route for each choice of rides."""
    heads = table.heads[:count]
    rows = np.flatnonzero((heads["next"] >= required) & (heads["cost"] != NEVER))
    rows = rows[heads["cost"][rows].argsort(kind="stable")]
    return np.sort(rows[np.unique(heads["riders"][rows], return_index=True)[1]])
