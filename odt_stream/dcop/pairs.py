"""A table on two variables that is too large to hold in full."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from odt_stream.dcop.problem import Costs, Factor, Table
from odt_stream.model.kernel import Floats, Ints, kernel


@dataclass(frozen=True, eq=False)
class Pairs:
    """Values that behave alike share a class. Any pair of classes that is not listed is forbidden.

    Each field but `prices` has an entry for the first variable and one for the second.
    """

    scope: tuple[int, int]
    classes: tuple[Ints, Ints]
    """Of each value."""
    listed: tuple[Ints, Ints]
    """The two classes of each allowed pair."""
    prices: Floats
    """What each costs."""
    counts: tuple[int, int]
    """How many classes there are."""

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.classes[0]), len(self.classes[1])

    @property
    def costs(self) -> Costs:
        """The whole table."""
        table = np.full(self.counts, np.inf)
        np.minimum.at(table, self.listed, self.prices)
        return table[np.ix_(*self.classes)]

    def given(self, values: Mapping[int, int]) -> Table:
        for side, variable in enumerate(self.scope):
            if variable in values:
                by_class = np.full(self.counts[1 - side], np.inf)
                own = self.classes[side][values[variable]]
                _row(own, self.listed[side], self.listed[1 - side], self.prices, by_class)
                rest = Factor((self.scope[1 - side],), by_class[self.classes[1 - side]])
                return rest.given(values)
        return self

    def least(self, onto: int, added: Costs) -> Costs:
        side = self.scope.index(onto)
        theirs, ours = np.full(self.counts[1 - side], np.inf), np.full(self.counts[side], np.inf)
        _gather(self.classes[1 - side], np.asarray(added, float), theirs)
        _relax(self.listed[1 - side], self.listed[side], self.prices, theirs, ours)
        return ours[self.classes[side]]

    def between(self, scope: tuple[int, int], firsts: Ints, seconds: Ints) -> "Pairs":
        """The same table on other variables, which have only these values."""
        classes = self.classes[0][firsts], self.classes[1][seconds]
        kept = np.ones(len(self.prices), bool)
        for present, listed, count in zip(classes, self.listed, self.counts, strict=True):
            kept &= (np.bincount(present, minlength=count) > 0)[listed]
        pairs = self.listed[0][kept], self.listed[1][kept]
        return replace(self, scope=scope, classes=classes, listed=pairs, prices=self.prices[kept])


@kernel
def _gather(classes: Ints, costs: Floats, least: Floats) -> None:
    for value in range(len(classes)):
        least[classes[value]] = min(least[classes[value]], costs[value])


@kernel
def _relax(tails: Ints, heads: Ints, prices: Floats, at_tails: Floats, at_heads: Floats) -> None:
    for pair in range(len(prices)):
        at_heads[heads[pair]] = min(at_heads[heads[pair]], at_tails[tails[pair]] + prices[pair])


@kernel
def _row(tail: int, tails: Ints, heads: Ints, prices: Floats, at_heads: Floats) -> None:
    for pair in range(len(prices)):
        if tails[pair] == tail:
            at_heads[heads[pair]] = min(at_heads[heads[pair]], prices[pair])
