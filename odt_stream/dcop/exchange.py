"""Runs agents that share nothing but messages, and counts what they send."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple, Protocol, TypeVar


class Payload(Protocol):
    @property
    def size(self) -> int:
        """How many numbers it holds."""


Said = TypeVar("Said", bound=Payload)


class Agent(ABC, Generic[Said]):
    @abstractmethod
    def step(self, inbox: Sequence[tuple[int, Said]]) -> Iterable[tuple[int, Said]]:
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


def rounds(agents: Mapping[int, Agent[Said]]) -> Iterator[Tally]:
    """The tally so far after each round, until all are silent. A caller may stop sooner."""
    tally = Tally()
    inboxes: dict[int, list[tuple[int, Said]]] = {name: [] for name in agents}
    while inboxes:
        delivered, inboxes, sizes = inboxes, defaultdict(list), []
        for name in sorted(delivered):
            for receiver, said in agents[name].step(delivered[name]):
                inboxes[receiver].append((name, said))
                sizes.append(said.size)
        tally = tally.then(Tally(len(sizes), sum(sizes), max(sizes, default=0), 1))
        yield tally


def run(agents: Mapping[int, Agent[Said]]) -> Tally:
    """Run until all are silent."""
    return [Tally(), *rounds(agents)][-1]
