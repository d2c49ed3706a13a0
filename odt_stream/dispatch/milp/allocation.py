"""The best schedules for a group of vehicles, by set partitioning over their possible routes.

It keeps every ride that has been promised, serves as many new ones as possible, and among such
answers takes the cheapest. Where there are too many routes to list, it lists those near the answer
of cheapest insertion, which is therefore the worst that it can return.
"""

from collections.abc import Collection, Sequence
from itertools import chain, combinations, islice
from typing import NamedTuple

import numpy as np

from odt_stream.dcop.partition import Partitioner
from odt_stream.dispatch.milp import route_enumeration
from odt_stream.dispatch.milp.route_enumeration import Routes
from odt_stream.dispatch.milp.stop_pool import Order, Pair, Pool, cheapest_of_each, route_table
from odt_stream.dispatch.packing import Packer
from odt_stream.model.request import Ride
from odt_stream.model.rules import Rules
from odt_stream.model.units import NEVER
from odt_stream.model.vehicle import Schedule
from odt_stream.network.roads.router import Router

_TRIALS_PER_ORDER = 20


class Limits(NamedTuple):
    """Bounds on the work of one solve."""

    members: int = 40
    orders: int = 2_000
    """Feasible orders of stops that are listed for one vehicle."""
    columns: int = 2_000
    nodes: int = 200


class Solution(NamedTuple):
    schedules: tuple[Schedule, ...]
    """Only those that change."""
    optimal: bool


class _Column(NamedTuple):
    member: int
    cost: int
    order: Order


class Allocator:
    def __init__(self, router: Router, rules: Rules, limits: Limits | None = None) -> None:
        self.limits = limits or Limits()
        self.router = router
        """To be replaced when travel times change."""
        self._packer = Packer(router, rules)
        self._partitioner = Partitioner(self.limits.nodes)

    def shortlist(self, members: Sequence[Schedule], new: Sequence[Ride], near: str) -> list[int]:
        """The positions of the members that a solve has room for.

        Each new ride names an equal share: those that could insert it for least, and after them
        those that are nearest to the node `near`. Whoever is named in a whole set is also named in
        any part of it, so each host can apply this to its own vehicles first.
        """
        if len(members) <= self.limits.members:
            return list(range(len(members)))
        streets = self.router.streets
        nodes, centre = [streets.index[member.node] for member in members], streets.index[near]
        x, y = streets.x, streets.y
        away_m = np.hypot(x[nodes] - x[centre], y[nodes] - y[centre])
        if not new:
            return sorted(away_m.argsort(kind="stable")[: self.limits.members].tolist())
        pool = Pool(self.router, self._packer, members, new)
        table, share = route_table(pool.orders), max(self.limits.members // len(new), 1)
        ranked = (np.lexsort((away_m, pool.prices(table, ride)[:, 0])) for ride in pool.new)
        return sorted({member for ranking in ranked for member in ranking[:share].tolist()})

    def solve(
        self, members: Sequence[Schedule], new: Sequence[Ride], pinned: Collection[str] = ()
    ) -> Solution:
        """`pinned` names requests that must stay where they are."""
        pool = Pool(self.router, self._packer, members, new)
        kept, held = pool.split(pinned)
        free, start = held + pool.new, pool.by_insertion()
        start_costs = pool.costs(start)
        # A vehicle that cannot keep its promises any more drives its route as it is.
        columns = [
            _Column(member, 0 if cost == NEVER else cost, order)
            for member, (cost, order) in enumerate(zip(start_costs, start, strict=True))
        ]
        complete = NEVER not in start_costs
        for member, order in enumerate(start):
            if start_costs[member] != NEVER:
                found, is_all = self._columns(pool, member, order, kept[member], free)
                columns += found
                complete &= is_all
        rows = {pickup: len(members) + row for row, (pickup, _) in enumerate(free)}
        covers = [[c.member, *[rows[stop] for stop in c.order if stop in rows]] for c in columns]
        exact_rows = len(members) + len(held)
        # One more rider outweighs any difference in cost.
        reward = 1 + sum({c.member: c.cost for c in sorted(columns)}.values())
        newcomers = {pickup for pickup, _ in pool.new}
        costs = [c.cost - reward * len(newcomers.intersection(c.order)) for c in columns]
        firsts = range(len(members))
        chosen, proven = self._partitioner.solve(costs, covers, exact_rows, len(new), firsts)
        schedules = [
            pool.schedule(member, order)
            for member, _, order in sorted(columns[column] for column in chosen)
            if order != pool.orders[member]
        ]
        return Solution(tuple(schedules), complete and proven)

    def _columns(
        self, pool: Pool, member: int, start: Order, kept: list[Pair], free: list[Pair]
    ) -> tuple[list[_Column], bool]:
        """A vehicle's cheapest route for each choice of rides, and whether no choice is missing."""
        room = max(self.limits.columns // len(pool.members), 2)
        table = route_table([pool.internal(start)], self.limits.orders, len(start))
        found, complete = self._grow(pool, member, table, 1, kept, free, every_order=True)
        if not complete or len(found) > room:
            own = [ride for ride in free if ride[0] in start]
            losses = chain.from_iterable(combinations(own, size) for size in range(3))
            roots = [
                tuple(stop for stop in start if not any(stop in ride for ride in lost))
                for lost in islice(losses, room // 2)
            ]
            table = route_table(roots, room // 2)
            near, _ = self._grow(pool, member, table, len(roots), [], free, every_order=False)
            found, complete = (near + found)[:room], False
        return [column for column in found if column.order != start], complete

    def _grow(
        self,
        pool: Pool,
        member: int,
        table: Routes,
        roots: int,
        required: list[Pair],
        optional: list[Pair],
        every_order: bool,
    ) -> tuple[list[_Column], bool]:
        count, complete = route_enumeration.grow(
            self.router.roads,
            pool.vehicles[member : member + 1],
            pool.stops,
            np.array(required + optional, np.int64).reshape(-1, 2),
            len(required),
            table,
            roots,
            every_order,
            len(table.heads) * _TRIALS_PER_ORDER,
        )
        rows = cheapest_of_each(table, count, len(required))
        heads, orders = table.heads[rows], table.orders[rows].tolist()
        found = zip(heads[["length", "cost"]].tolist(), orders, strict=True)
        return [_Column(member, cost, tuple(order[:n])) for (n, cost), order in found], complete
