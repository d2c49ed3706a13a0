"""MGM-2 (Maheswaran, Pearce and Tambe, 2004): local search by one agent or a pair at a time.

In each cycle, some agents offer a neighbour a joint move. Whoever then stands to gain more than
all its neighbours moves, so the cost never rises. It proves nothing, and may end on forbidden
values.
"""

import random
from typing import NamedTuple

import numpy as np

from odt_stream.dcop.agents import Script, Scripted, run
from odt_stream.dcop.problem import Costs, Problem, Solution

_FORBIDDEN = 2.0**44
"""Stands in for infinity, so that breaking fewer constraints counts as a gain."""


class _Move(NamedTuple):
    gain: float
    value: int
    partner: int | None = None


def mgm2(problem: Problem, cycles: int = 100, seed: int = 0) -> Solution:
    agents = {v: _Mgm2Agent(problem, v, cycles, seed) for v in range(len(problem.domains))}
    tally = run(agents)
    values = [agent.value for agent in agents.values()]
    return Solution(values, problem.cost(values), -np.inf, tally)


class _Mgm2Agent(Scripted):
    def __init__(self, problem: Problem, variable: int, cycles: int, seed: int) -> None:
        super().__init__(problem, variable)
        self._cycles, self._rng = cycles, random.Random(f"{seed}:{variable}")
        self.value = self._rng.randrange(problem.domains[variable])

    def script(self) -> Script[None]:
        for _ in range(self._cycles):
            heard = yield from self.swap(dict.fromkeys(self.shared, (self.value,)))
            rows = {
                other: _finite(self.shared[other].given({other: value}).costs)
                for other, (value,) in heard.items()
            }
            costs = sum(rows.values(), _finite(self.own))
            move = yield from self._exchange_offers(costs - costs[self.value], rows)
            if (yield from self._is_best(move)):
                self.value = move.value

    def _exchange_offers(self, changes: Costs, rows: dict[int, Costs]) -> Script[_Move]:
        """An offer says how the sender's costs change with each value, the shared factor aside."""
        move = _Move(-float(changes.min()), int(changes.argmin()))
        asked = self._rng.choice(list(rows)) if rows and self._rng.random() < 0.5 else None
        offers = yield from self.swap(
            {o: (changes - rows[o] + rows[o][self.value],) if o == asked else () for o in rows}
        )
        reply: tuple[float, int] | tuple[()] = ()
        for other, (offer,) in (each for each in offers.items() if each[1] and asked is None):
            table = self.shared[other]
            joint = changes - rows[other] + table.least(self.variable, offer)
            if -joint.min() > move.gain:
                move = _Move(-float(joint.min()), int(joint.argmin()), other)
                theirs = table.given({self.variable: move.value}).costs + offer
                reply = move.gain, int(theirs.argmin())
        for other in (other for other, offer in offers.items() if offer):
            self.send(other, *(reply if other == move.partner else ()))
        if asked is not None and (accepted := (yield asked)):
            return _Move(accepted[0], accepted[1], asked)
        return move

    def _is_best(self, move: _Move) -> Script[bool]:
        """Ties go to the higher variable. A pair moves only if both beat their neighbours."""
        gains = yield from self.swap(dict.fromkeys(self.shared, (move.gain,)))
        is_best = move.gain > 0 and all(
            (move.gain, self.variable) > (gain, other)
            for other, (gain,) in gains.items()
            if other != move.partner
        )
        if move.partner is None:
            return is_best
        agreed = yield from self.swap({move.partner: (is_best,)})
        return is_best and bool(agreed[move.partner][0])


def _finite(costs: Costs) -> Costs:
    return np.minimum(costs, _FORBIDDEN, dtype=float)
