"""Patterns such as `bus? metro+`, as automata over the vehicles that a rider boards.

Walking is always allowed, so `walk` is the pattern with no vehicle in it.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from odt_stream.model.errors import InputError
from odt_stream.model.kernel import Flags, Ints

NO_VEHICLE = 0
REFUSED = -1
_MAX_LENGTH, _MAX_STATES = 500, 64
_TOKEN = re.compile(r"[\w-]+|\S")
_BEGINNING = -1


class Automaton(NamedTuple):
    """It starts in state 0. Symbol 0 is NO_VEHICLE, and the kinds of vehicle count from 1."""

    step: Ints
    """The next state or REFUSED, by state and symbol."""
    accepts: Flags


class _Part(NamedTuple):
    """A piece of a pattern, with the positions of the names that it can begin and end with."""

    may_be_empty: bool
    first: frozenset[int] = frozenset()
    last: frozenset[int] = frozenset()


@lru_cache(64)
def automaton(pattern: str, vehicles: tuple[str, ...]) -> Automaton:
    """The smallest deterministic one, since each state is another copy of the network to search."""
    parser = _Parser(pattern, vehicles)
    ends = parser.whole()
    states, steps = [frozenset({_BEGINNING})], []
    for state in states:
        onward = {position for before in state for position in parser.follows[before]}
        steps.append([states.index(state)])
        for vehicle in vehicles:
            after = frozenset(p for p in onward if parser.names[p] in (vehicle, "transit"))
            if after and after not in states:
                states.append(after)
            steps[-1].append(states.index(after) if after else REFUSED)
        if len(states) > _MAX_STATES:
            raise parser.error("is too intricate")
    return _merged(np.array(steps), np.array([not ends.isdisjoint(state) for state in states]))


def _merged(step: Ints, accepts: Flags) -> Automaton:
    """Moore's algorithm: states are the same until some symbol tells them apart."""
    group = accepts.astype(np.int64)
    for _ in range(len(step)):
        numbers: dict[tuple[int, ...], int] = {}
        futures = np.append(group, REFUSED)[step].tolist()
        group = np.array([numbers.setdefault(tuple(row), len(numbers)) for row in futures])
    _, kept = np.unique(group, return_index=True)
    return Automaton(np.append(group, REFUSED)[step[kept]], accepts[kept])


class _Parser:
    """Glushkov's construction: notes which names of the pattern may follow which."""

    def __init__(self, pattern: str, vehicles: Sequence[str]) -> None:
        self._pattern, self._vehicles = pattern, vehicles
        self._tokens = ["", *reversed(_TOKEN.findall(pattern.lower()))]
        self.names: list[str] = []
        self.follows: dict[int, set[int]] = defaultdict(set)

    def whole(self) -> frozenset[int]:
        """The positions at which a word can end."""
        if len(self._pattern) > _MAX_LENGTH or self._pattern.count("(") > _MAX_STATES:
            raise self.error("is too long")
        part = self._choice()
        if self._tokens[-1]:
            raise self.error("closes a bracket that it did not open")
        self.follows[_BEGINNING] = set(part.first)
        return part.last | {_BEGINNING} if part.may_be_empty else part.last

    def error(self, problem: str) -> InputError:
        return InputError(f'The pattern "{self._pattern[:100]}" {problem}.')

    def _choice(self) -> _Part:
        part = self._sequence()
        while self._takes("|"):
            other = self._sequence()
            part = _Part(
                part.may_be_empty or other.may_be_empty,
                part.first | other.first,
                part.last | other.last,
            )
        return part

    def _sequence(self) -> _Part:
        part = self._repeat()
        while self._tokens[-1] not in ("", "|", ")"):
            then = self._repeat()
            self._join(part, then)
            part = _Part(
                part.may_be_empty and then.may_be_empty,
                part.first | then.first if part.may_be_empty else part.first,
                part.last | then.last if then.may_be_empty else then.last,
            )
        return part

    def _repeat(self) -> _Part:
        part = self._atom()
        while sign := self._takes("*", "+", "?"):
            if sign != "?":
                self._join(part, part)
            part = part._replace(may_be_empty=part.may_be_empty or sign != "+")
        return part

    def _atom(self) -> _Part:
        if self._takes("("):
            part = self._choice()
            if not self._takes(")"):
                raise self.error("leaves a bracket open")
            return part
        if self._takes("walk"):
            return _Part(may_be_empty=True)
        known = ["transit", *filter(None, self._vehicles)]
        if not (name := self._takes(*known)):
            found = f'has "{self._tokens[-1]}"' if self._tokens[-1] else "ends"
            raise self.error(f"{found} where it needs one of walk, {', '.join(known)}")
        position = frozenset({len(self.names)})
        self.names.append(name)
        return _Part(False, position, position)

    def _takes(self, *tokens: str) -> str:
        return self._tokens.pop() if self._tokens[-1] in tokens else ""

    def _join(self, before: _Part, after: _Part) -> None:
        for position in before.last:
            self.follows[position] |= after.first
