"""What a search finds, before it is turned into journeys."""

from typing import NamedTuple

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
