"""A problem is variables with finite domains, and tables of costs whose sum is to be least.

Variables and their values are numbered from 0. What they stand for is the caller's business. An
infinite cost forbids a combination. Costs are floats, so whole numbers below 2**53 add up exactly.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Costs: TypeAlias = NDArray[np.floating[Any]]


class Table(Protocol):
    """What solvers ask of a factor, however it is stored."""

    @property
    def scope(self) -> tuple[int, ...]: ...

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def costs(self) -> Costs: ...

    def given(self, values: Mapping[int, int]) -> "Table": ...

    def least(self, onto: int, added: Costs) -> Costs: ...


class Factor(NamedTuple):
    """A cost for each combination of values, with an axis for each variable of the scope."""

    scope: tuple[int, ...]
    costs: Costs

    @property
    def shape(self) -> tuple[int, ...]:
        return self.costs.shape

    def given(self, values: Mapping[int, int]) -> "Factor":
        """What is left when some variables are fixed. The table is not copied."""
        index = tuple(values.get(variable, slice(None)) for variable in self.scope)
        return Factor(tuple(v for v in self.scope if v not in values), self.costs[(*index, ...)])

    def least(self, onto: int, added: Costs) -> Costs:
        """For each value of one of two variables, the least cost with `added` on the other's."""
        rows = self.costs if onto == self.scope[0] else self.costs.T
        return np.asarray((rows + added).min(axis=1))


@dataclass(frozen=True, eq=False)
class Problem:
    """Each variable has an agent of its own, which knows only the factors that name it."""

    domains: Sequence[int]
    """How many values each variable has."""
    factors: Sequence[Table]

    def __post_init__(self) -> None:
        if min(self.domains, default=1) < 1:
            raise ValueError("every variable needs a value")
        for scope, shape in ((factor.scope, factor.shape) for factor in self.factors):
            if not scope or len(set(scope).intersection(range(len(self.domains)))) < len(scope):
                raise ValueError(f"the scope {scope} must name distinct variables of the problem")
            if shape != tuple(self.domains[variable] for variable in scope):
                raise ValueError(f"a table of shape {shape} does not fit the scope {scope}")

    @cached_property
    def factors_of(self) -> list[list[Table]]:
        known: list[list[Table]] = [[] for _ in self.domains]
        for factor in self.factors:
            for variable in factor.scope:
                known[variable].append(factor)
        return known

    @cached_property
    def neighbours(self) -> list[frozenset[int]]:
        return [
            frozenset(other for factor in factors for other in factor.scope) - {variable}
            for variable, factors in enumerate(self.factors_of)
        ]

    def cost(self, values: Sequence[int]) -> float:
        chosen = dict(enumerate(values))
        return math.fsum(factor.given(chosen).costs for factor in self.factors)


class Tally(NamedTuple):
    """What the agents have sent."""

    messages: int = 0
    numbers: int = 0
    """The sum of the messages' sizes."""
    largest: int = 0
    rounds: int = 0

    def then(self, later: "Tally") -> "Tally":
        return Tally(
            self.messages + later.messages,
            self.numbers + later.numbers,
            max(self.largest, later.largest),
            self.rounds + later.rounds,
        )


class Solution(NamedTuple):
    values: Sequence[int]
    cost: float
    """Infinite if the values are forbidden."""
    lower_bound: float
    """No values cost less. It equals the cost when these are proven best."""
    tally: Tally
