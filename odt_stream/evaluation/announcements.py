"""A journal's announcements in little memory, since they are most of its entries."""

import sys
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from odt_stream.protocol.v2v import Announcement


class Announced(NamedTuple):
    round_ms: int
    set: int
    request: str
    vehicle: str | None


class Announcements:
    def __init__(self) -> None:
        self._rounds_ms, self._sets = array("q"), array("q")
        self._requests: list[str] = []
        self._vehicles: list[str | None] = []

    def add(self, said: Announcement) -> None:
        self._rounds_ms.append(said.round_ms)
        self._sets.append(said.set)
        self._requests.append(sys.intern(said.request.id))
        self._vehicles.append(said.vehicle and sys.intern(said.vehicle))

    def __iter__(self) -> Iterator[Announced]:
        """In the order of their rounds."""
        for at in np.argsort(self._rounds_ms, kind="stable"):
            yield Announced(
                self._rounds_ms[at], self._sets[at], self._requests[at], self._vehicles[at]
            )
