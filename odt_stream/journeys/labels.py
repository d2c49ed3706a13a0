"""What a search finds, before it is put into words."""

from collections.abc import Iterable
from typing import NamedTuple, Protocol, TypeVar

RIDE = 3
"""In place of a layer's number."""


class Step(NamedTuple):
    """A link of a layer, or a ride from one hop to another of the same run."""

    layer: int
    first: int
    last: int
    leave_ms: int


class Way(NamedTuple):
    arrive_ms: int
    cost: int
    legs: int
    steps: tuple[Step, ...]

    @property
    def criteria(self) -> tuple[int, ...]:
        return self[:3]


class _Judged(Protocol):
    @property
    def criteria(self) -> tuple[int, ...]: ...


_Option = TypeVar("_Option", bound=_Judged)


def undominated(options: Iterable[_Option]) -> list[_Option]:
    """Those that no other matches or beats on every criterion, in order of the criteria."""
    kept: list[_Option] = []
    seen: list[tuple[int, ...]] = []
    for option in sorted(options, key=lambda option: option.criteria):
        mine = option.criteria
        if not any(all(map(int.__le__, other, mine)) for other in reversed(seen)):
            kept.append(option)
            seen.append(mine)
    return kept
