"""Runs agents that share nothing but messages, and counts what they send."""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import Any, Generic, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from odt_stream.dcop.problem import Costs, Problem, Table, Tally


class Payload(Protocol):
    @property
    def size(self) -> int:
        """How many numbers it holds."""


_Payload = TypeVar("_Payload", bound=Payload)
_Result = TypeVar("_Result")
Script: TypeAlias = Generator[int, tuple[Any, ...], _Result]
"""Yields the agent that it waits for, and is given that one's next message."""


class Agent(ABC, Generic[_Payload]):
    @abstractmethod
    def step(self, inbox: Sequence[tuple[int, _Payload]]) -> Iterable[tuple[int, _Payload]]:
        """Take messages with their senders, and give messages with their receivers.

        It is called in the first round with nothing, and then in each round that brings it
        something. What it gives arrives in the next round, in order of sender.
        """


def run(agents: Mapping[int, Agent[_Payload]]) -> Tally:
    """Run rounds until all are silent."""
    tally = Tally()
    inboxes: dict[int, list[tuple[int, _Payload]]] = {name: [] for name in agents}
    while inboxes:
        delivered, inboxes, sizes = inboxes, defaultdict(list), []
        for name in sorted(delivered):
            for receiver, payload in agents[name].step(delivered[name]):
                inboxes[receiver].append((name, payload))
                sizes.append(payload.size)
        tally = tally.then(Tally(len(sizes), sum(sizes), max(sizes, default=0), 1))
    return tally


class Note(NamedTuple):
    parts: tuple[Any, ...]

    @property
    def size(self) -> int:
        return sum(getattr(part, "size", 1) for part in self.parts)


class Scripted(Agent[Note]):
    """The agent of one variable, whose protocol is one function. Factors name one or two."""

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
