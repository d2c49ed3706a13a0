"""DPOP (Petcu and Faltings, 2005): dynamic programming on a pseudo-tree, two messages an edge.

Each agent tells its parent the least cost of its subtree for every choice of the ancestors that
matter to it. The roots then choose, and the choices flow back down.

A table grows exponentially with those ancestors. An agent whose table would pass the memory bound
sends several smaller ones instead, each minimised on its own (mini-buckets). Their sum is a lower
bound, and the choices that follow may be worse than the best, or even forbidden.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from odt_stream.dcop.agents import Agent, run
from odt_stream.dcop.problem import Factor, Problem, Solution, Table

CELL_BYTES = 8
MAX_TABLE_BYTES = 256 * 2**20
_BLOCK_CELLS = 2**18  # A sum is minimised a block at a time, and so never held whole.


class PseudoTree(NamedTuple):
    """A forest in which the variables of any factor lie on one path to a root.

    Groups of variables that share no factor have separate roots, and exchange nothing.
    """

    rank: list[int]
    """A variable's is below those of its ancestors."""
    parent: list[int | None]
    children: Counter[int | None]
    all_tables: int
    """The cells of all the messages that an exact solution needs."""


def pseudo_tree(problem: Problem) -> PseudoTree:
    """The elimination tree of always taking the variable whose message would be smallest.

    A depth-first tree would keep each parent a neighbour, at the price of far larger tables.
    """
    linked = [set(neighbours) for neighbours in problem.neighbours]

    def cells(variable: int) -> int:
        return math.prod(problem.domains[other] for other in linked[variable])

    queue = sorted((cells(variable), variable) for variable in range(len(linked)))
    ranks: dict[int, int] = {}
    sizes = []
    while queue:
        size, variable = heapq.heappop(queue)
        if variable in ranks or size != cells(variable):
            continue
        ranks[variable] = len(ranks)
        sizes.append(size)
        for other in linked[variable]:
            linked[other] = (linked[other] | linked[variable]) - {other, variable}
            heapq.heappush(queue, (cells(other), other))
    rank = [ranks[variable] for variable in range(len(linked))]
    parent = [min(above, key=rank.__getitem__, default=None) for above in linked]
    return PseudoTree(rank, parent, Counter(parent), sum(sizes))


class Util(NamedTuple):
    """Tables that add up to the least cost of the sender's subtree."""

    tables: Sequence[Table]

    @property
    def size(self) -> int:
        return sum(math.prod(table.shape) for table in self.tables)


class Value(NamedTuple):
    """The choices of those ancestors that the receiver's tables named."""

    chosen: Mapping[int, int]

    @property
    def size(self) -> int:
        return len(self.chosen)


def dpop(problem: Problem, max_table_bytes: int = MAX_TABLE_BYTES) -> Solution:
    """Exact if no table passes the bound. None is made that does, unless a factor forces it."""
    tree, max_cells = pseudo_tree(problem), max_table_bytes // CELL_BYTES
    agents = {v: _DpopAgent(problem, tree, v, max_cells) for v in range(len(problem.domains))}
    tally = run(agents)
    values = [agent.value for agent in agents.values()]
    cost = problem.cost(values)
    if not any(agent.has_split for agent in agents.values()):
        return Solution(values, cost, cost, tally)
    bound = math.fsum(agent.least for agent in agents.values() if agent.parent is None)
    return Solution(values, cost, min(bound, cost), tally)


class _DpopAgent(Agent[Util | Value]):
    def __init__(self, problem: Problem, tree: PseudoTree, variable: int, max_cells: int) -> None:
        self.parent, self._children = tree.parent[variable], tree.children[variable]
        self.value, self.least, self.has_split = 0, math.inf, False
        self._variable, self._max_cells = variable, max_cells
        factors, rank = problem.factors_of[variable], tree.rank.__getitem__
        self._tables: list[Table] = [Factor((variable,), np.zeros(problem.domains[variable]))]
        self._tables += [factor for factor in factors if min(factor.scope, key=rank) == variable]
        self._wanted: dict[int, set[int]] = {}
        """For each child that has been heard, the variables that its tables name."""

    def step(self, inbox: Sequence[tuple[int, Util | Value]]) -> Iterable[tuple[int, Util | Value]]:
        for sender, payload in inbox:
            if isinstance(payload, Value):
                return self._choose(payload.chosen)
            self._tables += payload.tables
            self._wanted[sender] = {v for table in payload.tables for v in table.scope}
        if len(self._wanted) < self._children:
            return ()
        return self._choose({}) if self.parent is None else [(self.parent, self._util())]

    def _util(self) -> Util:
        own = [table for table in self._tables if self._variable in table.scope]
        others = [table for table in self._tables if self._variable not in table.scope]
        buckets = _buckets(own, self._variable, self._max_cells)
        self.has_split = len(buckets) > 1
        return Util([*(_minimise(bucket, self._variable) for bucket in buckets), *others])

    def _choose(self, above: Mapping[int, int]) -> Iterable[tuple[int, Value]]:
        costs = np.asarray(sum(table.given(above).costs for table in self._tables))
        self.value, self.least = int(costs.argmin()), float(costs.min())
        self._tables.clear()
        chosen = {**above, self._variable: self.value}
        return [(c, Value({v: chosen[v] for v in named})) for c, named in self._wanted.items()]


def _axes(tables: Iterable[Table], without: int) -> dict[int, int]:
    """The size of each other variable that the tables name."""
    named = (zip(table.scope, table.shape, strict=True) for table in tables)
    return {variable: size for axes in named for variable, size in axes if variable != without}


def _buckets(tables: Sequence[Table], variable: int, max_cells: int) -> list[list[Table]]:
    """Each table, largest first, joins the first bucket whose minimum would still fit."""
    buckets: list[list[Table]] = []
    for table in sorted(tables, key=lambda table: -math.prod(table.shape)):
        for bucket in buckets:
            cells = math.prod(_axes([*bucket, table], variable).values())
            if cells <= max_cells or len(table.scope) == 1:
                bucket.append(table)
                break
        else:
            buckets.append([table])
    return buckets


def _minimise(tables: Sequence[Table], variable: int) -> Factor:
    """The least sum of the tables over one variable's values."""
    wide = [table for table in tables if len(table.scope) > 1]
    if len(wide) == 1 and not isinstance(wide[0], Factor):
        (other,) = set(wide[0].scope) - {variable}
        added = sum((table.costs for table in tables if table is not wide[0]), np.zeros(1))
        return Factor((other,), wide[0].least(other, added))
    # Adding the small tables first keeps the partial sums small, and putting each new axis in
    # front keeps NumPy's inner loop long.
    tables = sorted(tables, key=lambda table: math.prod(table.shape))
    axes = dict(reversed(_axes(tables, variable).items()))
    aligned = [_aligned(table, [variable, *axes]) for table in tables]
    least = np.full(tuple(axes.values()), np.inf)
    step = max(_BLOCK_CELLS // least.size, 1)
    for first in range(0, len(aligned[0]), step):
        block = sum((costs[first : first + step] for costs in aligned), np.zeros(1))
        np.minimum(least, block[0] if step == 1 else block.min(axis=0), out=least)
    return Factor(tuple(axes), least)


def _aligned(table: Table, order: Sequence[int]) -> np.ndarray:
    """A view with an axis for each variable of `order`."""
    present = [table.scope.index(variable) for variable in order if variable in table.scope]
    absent = [axis for axis, variable in enumerate(order) if variable not in table.scope]
    return np.expand_dims(table.costs.transpose(present), absent)
