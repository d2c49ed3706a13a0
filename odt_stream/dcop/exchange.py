"""Runs agents that share nothing but messages, and counts what they send."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar


class Payload(Protocol):
    @property
    def size(self) -> int:
        """How many numbers it holds."""


_Payload = TypeVar("_Payload", bound=Payload)


class Agent(ABC, Generic[_Payload]):
    @abstractmethod
    def step(self, inbox: Sequence[tuple[int, _Payload]]) -> Iterable[tuple[int, _Payload]]:
        """Take messages with their senders, and give messages with their receivers.

        It is called in the first round with nothing, and then in each round that brings it
        something. What it gives arrives in the next round, in order of sender.
        """


class Tally(NamedTuple):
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
