"""DaCSA (Vinyals, Pujol, Rodriguez-Aguilar and Cerquides, 2010): divide, and coordinate.

Each agent has a subproblem: its own factor, and half of each factor that it shares, on its own copy
of each neighbour. Multipliers move cost between a variable and its copies and leave the total as it
is, so the sum of the subproblems' minima is a lower bound whatever they are. Where a copy disagrees
with its variable, a subgradient step makes both choices cost more.

That step moves two multipliers, where a variable may have thousands. So each iteration begins by
*levelling*: a variable and its copies even out what each of their values would cost them.

Each iteration also passes down a spanning tree, where every agent takes its best value that goes
with those taken before. If the problem is a tree and each value is part of some allowed
assignment, as in an itinerary, this never meets a dead end.
"""

import math
from typing import NamedTuple

import numpy as np

from odt_stream.dcop.agents import Script, Scripted, run
from odt_stream.dcop.problem import Costs, Problem, Solution

_Forest = tuple[dict[int, int | None], dict[int, int]]
"""Each variable's parent, and its rank."""
_STEP_DELAY = 5
"""The step shrinks as (1 + this) / (iteration + this)."""


class Effort(NamedTuple):
    iterations: int = 100
    gap: float = 1e-4
    """It stops once the cost is within this share of the bound."""
    patience: int = 10
    """Or after this many iterations with no better values."""
    levelling: bool = True


class Iteration(NamedTuple):
    cost: float
    """Of the best values so far."""
    lower_bound: float
    """This iteration's own, which may be below an earlier one."""


def dacsa(problem: Problem, effort: Effort | None = None) -> tuple[Solution, list[Iteration]]:
    forest, effort = _spanning_forest(problem), effort or Effort()
    agents = {v: _DacsaAgent(problem, v, forest, effort) for v in range(len(problem.domains))}
    tally = run(agents)
    values = [agent.best for agent in agents.values()]
    logs = [agent.log for agent in agents.values() if agent.log]
    history = [
        Iteration(*map(sum, zip(*(log[min(k, len(log) - 1)] for log in logs), strict=True)))
        for k in range(max(map(len, logs), default=0))
    ]
    cost, bound = problem.cost(values), max((each.lower_bound for each in history), default=0)
    return Solution(values, cost, bound, tally), history


class _DacsaAgent(Scripted):
    def __init__(self, problem: Problem, variable: int, forest: _Forest, effort: Effort) -> None:
        super().__init__(problem, variable)
        parents, ranks = forest
        self._effort, self._parent = effort, parents[variable]
        self._children = [other for other in self.shared if parents[other] == variable]
        self._earlier = [other for other in self.shared if ranks[other] < ranks[variable]]
        self._later = [other for other in self.shared if ranks[other] > ranks[variable]]
        self._on_own = {other: np.zeros(len(self.own)) for other in self.shared}
        """What this agent pays for each of its values, and that neighbour is paid."""
        self._on_copy = {other: np.zeros(problem.domains[other]) for other in self.shared}
        """What it is paid for each value of its copy."""
        self.best = 0
        self.log: list[Iteration] = []
        """Only a root keeps one."""

    def script(self) -> Script[None]:
        goes_on = True
        while goes_on:
            if self._effort.levelling:
                yield from self._level()
            halves = {other: self._half(other) for other in self.shared}
            costs = sum(halves.values(), self.own)
            value = int(costs.argmin())
            copies = {other: self._copy(other, value) for other in self.shared}
            heard = yield from self.swap({o: (value, copies[o]) for o in self.shared})
            disputes = sum(copy != value for _, copy in heard.values())
            taken, cost = yield from self._take_value(halves)
            step, is_better, goes_on = yield from self._sum_over_tree(cost, costs[value], disputes)
            self.best = taken if is_better else self.best
            for other, (their_value, their_copy) in heard.items():
                _shift(self._on_own[other], value, their_copy, step)
                _shift(self._on_copy[other], their_value, copies[other], step)

    def _level(self) -> Script[None]:
        """Each subproblem gives up an even part of its regrets on each of its variables.

        A variable's agent pools what is given for it, and deals that out evenly again.
        """
        parts = 1 + len(self.shared)
        halves = {other: self._half(other) for other in self.shared}
        transfers = {}
        for other, table in self.shared.items():
            rest = (half for neighbour, half in halves.items() if neighbour != other)
            least = table.least(other, 2 * sum(rest, self.own + self._on_own[other])) / 2
            transfers[other] = _regrets(least - self._on_copy[other]) / parts
        heard = yield from self.swap({other: (transfer,) for other, transfer in transfers.items()})
        own = _regrets(sum(halves.values(), self.own)) / parts
        share = sum((transfer for (transfer,) in heard.values()), own) / parts
        shares = yield from self.swap(dict.fromkeys(self.shared, (share,)))
        for other in self.shared:
            self._on_own[other] += heard[other][0] - share
            self._on_copy[other] += transfers[other] - shares[other][0]

    def _half(self, other: int) -> Costs:
        """For each own value, the least cost of this side of a shared factor."""
        least = self.shared[other].least(self.variable, -2 * self._on_copy[other])
        return least / 2 + self._on_own[other]

    def _copy(self, other: int, value: int) -> int:
        row = self.shared[other].given({self.variable: value}).costs
        return int((row / 2 - self._on_copy[other]).argmin())

    def _take_value(self, halves: dict[int, Costs]) -> Script[tuple[int, float]]:
        """The value, and what it costs with those of the neighbours who chose earlier."""
        known = self.own
        for other in self._earlier:
            (value,) = yield other
            known = known + self.shared[other].given({other: value}).costs
        taken = int(sum((halves[other] for other in self._later), known).argmin())
        for other in self._later:
            self.send(other, taken)
        return taken, float(known[taken])

    def _sum_over_tree(self, *terms: float) -> Script[tuple[float, bool, bool]]:
        """Sums go up the tree, and the root's verdict comes down."""
        sums = np.array(terms)
        for child in self._children:
            sums += yield child
        if self._parent is None:
            verdict = self._decide(*sums.tolist())
        else:
            self.send(self._parent, *sums)
            verdict = yield self._parent
        for child in self._children:
            self.send(child, *verdict)
        return verdict

    def _decide(self, cost: float, bound: float, disputes: float) -> tuple[float, bool, bool]:
        """The step, whether this iteration's values are the best, and whether to go on."""
        log, effort = self.log, self._effort
        is_better = not log or cost < log[-1].cost
        log.append(Iteration(cost if is_better else log[-1].cost, bound))
        best, highest = log[-1].cost, max(each.lower_bound for each in log)
        if not disputes or math.isinf(bound) or best - highest <= effort.gap * abs(highest):
            return 0, is_better, False
        is_stale = len(log) > effort.patience and log[-1 - effort.patience].cost == best < math.inf
        gap = best - highest if best < math.inf else abs(highest) + 1
        step = (1 + _STEP_DELAY) / (len(log) + _STEP_DELAY) * gap / (2 * disputes)
        return step, is_better, not is_stale and len(log) < effort.iterations


def _regrets(costs: Costs) -> Costs:
    """How much more each value costs than the best. A forbidden one counts as the costliest."""
    allowed = costs[costs < np.inf]
    if not len(allowed):
        return np.zeros_like(costs)
    return np.asarray(np.minimum(costs, allowed.max()) - allowed.min())


def _shift(multipliers: Costs, value: int, copy: int, step: float) -> None:
    if value != copy:
        multipliers[value] += step
        multipliers[copy] -= step


def _spanning_forest(problem: Problem) -> _Forest:
    """By a breadth-first search from the lowest variable of each group."""
    parents: dict[int, int | None] = {}
    for root in range(len(problem.domains)):
        queue = [] if root in parents else [root]
        parents.setdefault(root, None)
        for variable in queue:
            for other in sorted(problem.neighbours[variable] - parents.keys()):
                parents[other] = variable
                queue.append(other)
    return parents, {variable: rank for rank, variable in enumerate(parents)}
