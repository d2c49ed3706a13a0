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
from odt_stream.model.vehicle import InternalStop, Schedule, Visit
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
        self._visits: dict[int, tuple[Ride, bool, int, str | None]] = {}
        self._internal: dict[int, InternalStop] = {}
        for member in members:
            stops = dict(enumerate(member.stops(), len(self._visits) + len(self._internal)))
            self.orders.append(tuple(stops))
            for at, stop in stops.items():
                if isinstance(stop, Visit):
                    ride = member.rides[stop.ride]
                    self._visits[at] = ride, stop.pickup, stop.latest_ms, member.vehicle
                else:
                    self._internal[at] = stop
        count = len(self._visits) + len(self._internal)
        self.new: list[Pair] = []
        for ride in new:
            self.new.append((count, count + 1))
            self._visits[count] = ride, True, ride.request.latest_pickup_ms, None
            self._visits[count + 1] = ride, False, ride.request.latest_dropoff_ms, None
            count += 2
        self.stops = packer.stops(self._as_schedule(members[0], range(count)))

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
            for stop in filter(self._visits.__contains__, order):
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

    def internal(self, order: Order) -> Order:
        """The internal stops of a route, which keep their order in any other."""
        return tuple(stop for stop in order if stop in self._internal)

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
        visits = filter(None, map(self._visits.get, order))
        holders = {ride.request.id: holder for ride, _, _, holder in visits}
        rides = [
            ride
            if holders[ride.request.id] in (None, schedule.vehicle)
            else Ride(ride.request, ride.version + 1, holders[ride.request.id])
            for ride in schedule.rides
        ]
        return replace(schedule, rides=tuple(rides))

    def _as_schedule(self, member: Schedule, order: Sequence[int]) -> Schedule:
        rides: dict[str, tuple[int, Ride]] = {}
        stops: list[Visit | InternalStop] = []
        for stop in order:
            if stop in self._internal:
                stops.append(self._internal[stop])
                continue
            ride, pickup, latest_ms, _ = self._visits[stop]
            number, _ = rides.setdefault(ride.request.id, (len(rides), ride))
            stops.append(Visit(number, pickup, latest_ms))
        return member.with_stops([ride for _, ride in rides.values()], stops)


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
