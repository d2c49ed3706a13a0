"""Divide and coordinate among travellers: operators price what is scarce, and travellers choose.

This relaxes the capacities with Lagrange multipliers. Whatever the prices, the sum of the
travellers' priced costs less the worth of all room is a lower bound. Prices follow a projected
subgradient. After each step, places are dealt out one traveller at a time, so every allocation that
is considered fits.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from odt_stream.services.itineraries.solving.chain import Chain
from odt_stream.services.itineraries.solving.request import UNIT
from odt_stream.services.itineraries.solving.uses import uses_of

UNSERVED_COST = 100 * UNIT
"""How much worse than one's best itinerary it is to have none."""
_PATIENCE = 3
"""After this many steps that do not raise the bound, steps are halved."""

Prices = Mapping[int, float]
"""By resource. An infinite price shuts one."""


class Order(NamedTuple):
    """All that operators learn of a traveller: the resources wanted, and one number."""

    uses: tuple[int, ...]
    cost: float
    """Before prices."""


class Bidder:
    """A traveller's side of the market. Weights, limits, places and alternatives stay in here.

    `otherwise` is what the traveller has if they take none of the chain's itineraries, such as a
    plan that they hold already. Resources in `held` are theirs for nothing.
    """

    def __init__(
        self, chain: Chain, otherwise: Order | None = None, held: Iterable[int] = ()
    ) -> None:
        self.chain, self._uses, self._held = chain, uses_of(chain.offer), frozenset(held)
        self._columns = {
            k: c for c, k in enumerate(self._uses.keys.tolist()) if k not in self._held
        }
        self._legs: dict[Order, Sequence[int]] = {}
        self._answers: dict[bytes, Order] = {}
        self._free = self._best(np.zeros(len(self._uses.keys)))
        self.otherwise = otherwise or Order((), self._free.cost + UNSERVED_COST)

    def order(self, prices: Prices) -> Order:
        best = self._free
        if not prices.keys().isdisjoint(best.uses):
            own = np.zeros(len(self._uses.keys))
            for key in prices.keys() & self._columns.keys():
                own[self._columns[key]] = prices[key]
            if (memo := own.tobytes()) not in self._answers:
                self._answers[memo] = self._best(own)
            best = self._answers[memo]
        return min(self.otherwise, best, key=lambda order: _priced(order, prices))

    def legs(self, order: Order) -> Sequence[int] | None:
        return None if order is self.otherwise else self._legs[order]

    def _best(self, prices: np.ndarray) -> Order:
        surcharges = self._uses.matrix @ prices
        legs, cost = self.chain.cheapest(surcharges)
        keys = {key for leg in legs for key in self._uses.of(leg)} - self._held
        order = Order(tuple(sorted(keys)), float(np.rint(cost - surcharges[list(legs)].sum())))
        self._legs.setdefault(order, legs)
        return order


class Outcome(NamedTuple):
    orders: Sequence[Order]
    lower_bound: float
    prices: Prices
    """Those of the best bound, from which to start next time."""
    iterations: int
    messages: int

    @property
    def cost(self) -> float:
        return _total(self.orders)

    @property
    def gap(self) -> float:
        """The most by which the cost can exceed the least possible, as a share of the bound."""
        return (self.cost - self.lower_bound) / max(abs(self.lower_bound), UNIT)


class Market:
    """The operators' side. Each bidder must have some itinerary, or something to fall back on."""

    def __init__(self, bidders: Sequence[Bidder], room: Callable[[int], int]) -> None:
        self._bidders, self._room, self._asked = bidders, cache(room), 0
        self._shut: dict[int, float] = {}

    def first_come(self) -> list[Order]:
        """In the order given, each takes their best of what is left."""
        return self._improved([bidder.otherwise for bidder in self._bidders])

    def clear(self, start: Prices, iterations: int = 100, gap: float = 0.005) -> Outcome:
        """Stops when the cost is within a share `gap` of the bound.

        Of the prices to `start` from, only those of resources that are scarce now are used. Any
        other that is overbooked starts one step from zero.
        """
        orders = [self._ask(bidder, {}) for bidder in self._bidders]
        if all(count <= self._room(key) for key, count in _load(orders).items()):
            return Outcome(orders, _total(orders), {}, 0, 2 * self._asked)
        best, bound, done = self.first_come(), _total(orders), 0
        load = _load(best) | _load(orders)
        known = {key: price for key, price in start.items() if load[key] >= self._room(key) > 0}
        prices = self._stepped({}, _load(orders), _total(best) - bound) | known
        best_prices, scale, stalled = known, 1.0, 0
        while done < iterations and _total(best) - bound > gap * abs(bound):
            done += 1
            orders = [self._ask(bidder, prices) for bidder in self._bidders]
            value = sum(_priced(order, prices) for order in orders)
            value -= sum(price * self._room(key) for key, price in prices.items())
            stalled = 0 if value > bound else stalled + 1
            if not stalled:
                bound, best_prices = value, prices
            elif stalled % _PATIENCE == 0:
                scale /= 2
            best = min(best, self._allocated(orders, prices, done), key=_total)
            prices = self._stepped(prices, _load(orders), scale * (_total(best) - value))
        return Outcome(best, min(bound, _total(best)), best_prices, done, 2 * self._asked)

    def _ask(self, bidder: Bidder, prices: Prices) -> Order:
        """What has no room at all needs no price. It is shut when it is first asked for."""
        while True:
            self._asked += 1
            order = bidder.order({**prices, **self._shut})
            none_left = [k for k in order.uses if not self._room(k) and k not in self._shut]
            if not none_left:
                return order
            self._shut |= dict.fromkeys(none_left, math.inf)

    def _stepped(self, prices: Prices, load: Counter[int], rise: float) -> dict[int, float]:
        """Polyak's step, which would raise the bound by `rise` if it were linear."""
        excess = {key: load[key] - self._room(key) for key in sorted({*load, *prices})}
        excess = {key: over for key, over in excess.items() if over > 0 or key in prices}
        step = rise / max(sum(over * over for over in excess.values()), 1)
        moved = {key: round(prices.get(key, 0) + step * over) for key, over in excess.items()}
        return {key: price for key, price in moved.items() if price > 0}

    def _allocated(self, wanted: Sequence[Order], prices: Prices, seed: int) -> list[Order]:
        """In a shuffled order, but with those who hold a place already first."""
        count, load, orders, late = len(wanted), Counter[int](), list(wanted), []
        shuffled = np.random.default_rng(seed).permutation(count).tolist()
        for number in sorted(shuffled, key=lambda n: not self._bidders[n].otherwise.uses):
            if self._fits(wanted[number], load):
                load.update(wanted[number].uses)
            else:
                late.append(number)
        for number in late:
            orders[number] = self._choose(self._bidders[number], prices, load)
            if orders[number].cost == math.inf:
                return orders
            load.update(orders[number].uses)
        return self._improved(orders)

    def _improved(self, orders: list[Order]) -> list[Order]:
        """Prices only steer. Each in turn may have anything that is free, for nothing."""
        load = _load(orders)
        for number, bidder in enumerate(self._bidders):
            load.subtract(orders[number].uses)
            orders[number] = self._choose(bidder, {}, load)
            load.update(orders[number].uses)
        return orders

    def _choose(self, bidder: Bidder, prices: Prices, load: Counter[int]) -> Order:
        """A resource is shut when the traveller asks for it and it is full."""
        while not self._fits(order := self._ask(bidder, prices), load):
            full = [key for key in (*load, *order.uses) if load[key] >= self._room(key)]
            if any(prices.get(key) == math.inf or key in self._shut for key in order.uses):
                return Order((), math.inf)
            prices = {**prices, **dict.fromkeys(full, math.inf)}
        return order

    def _fits(self, order: Order, load: Counter[int]) -> bool:
        return all(load[key] < self._room(key) for key in order.uses)


def _priced(order: Order, prices: Prices) -> float:
    return order.cost + sum(prices.get(key, 0) for key in order.uses)


def _total(orders: Iterable[Order]) -> float:
    return sum(order.cost for order in orders)


def _load(orders: Iterable[Order]) -> Counter[int]:
    return Counter(key for order in orders for key in order.uses)
