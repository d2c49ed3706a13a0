"""Agents whose protocol is written as one function, from top to bottom."""

from abc import abstractmethod
from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias, TypeVar

import numpy as np

from odt_stream.dcop.exchange import Agent
from odt_stream.dcop.problem import Costs, Problem, Table

_Result = TypeVar("_Result")
Script: TypeAlias = Generator[int, tuple[Any, ...], _Result]
"""Yields the agent that it waits for, and is given that one's next message."""


class Note(NamedTuple):
    parts: tuple[Any, ...]

    @property
    def size(self) -> int:
        return sum(getattr(part, "size", 1) for part in self.parts)


class Scripted(Agent[Note]):
    """The agent of one variable, in a problem whose factors have one or two."""

    def __init__(self, problem: Problem, variable: int) -> None:
        self.variable = variable
        self.own: Costs = np.zeros(problem.domains[variable])
        self.shared: dict[int, Table] = {}
        """By neighbour."""
        for factor in problem.factors_of[variable]:
            others = set(factor.scope) - {variable}
            if len(others) > 1 or not others.isdisjoint(self.shared):
                raise ValueError("two variables may share one factor, and no third may be in it")
            if others:
                self.shared[others.pop()] = factor
            else:
                self.own = self.own + factor.costs
        self._heard: dict[int, deque[Note]] = defaultdict(deque)
        self._outbox: list[tuple[int, Note]] = []
        self._script = self.script()
        self._awaited: int | None = None

    @abstractmethod
    def script(self) -> Script[None]: ...

    def send(self, receiver: int, *parts: Any) -> None:
        self._outbox.append((receiver, Note(parts)))

    def swap(self, messages: dict[int, tuple[Any, ...]]) -> Script[dict[int, tuple[Any, ...]]]:
        """Send some agents a message each, and wait for one from each."""
        for other, parts in messages.items():
            self.send(other, *parts)
        heard = {}
        for other in messages:
            heard[other] = yield other
        return heard

    def step(self, inbox: Sequence[tuple[int, Note]]) -> Iterable[tuple[int, Note]]:
        for sender, note in inbox:
            self._heard[sender].append(note)
        try:
            if self._awaited is None:
                self._awaited = next(self._script)
            while self._heard[self._awaited]:
                self._awaited = self._script.send(self._heard[self._awaited].popleft().parts)
        except StopIteration:
            pass
        sent, self._outbox = self._outbox, []
        return sent
