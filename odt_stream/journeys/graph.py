"""The multi-layer network as the searches see it: hops of scheduled vehicles, and links.

Every link and every ride on one vehicle is a whole leg. Which legs may follow which is built into
the vertices, so no search has a state beyond its vertex:

    START, alighting     --walk--> boarding, a station to rent at, END
    START, alighting     --hail--> boarding, END
    boarding             --ride--> alighting
    a station to rent at --rent--> a station to return at --walk--> boarding, END

Hence no walk follows a walk or is next to a hailed ride, and two on-demand legs (hailed or rented)
have transit between them. A traveller may wait at any vertex. Money is in hundredths.
"""

from itertools import accumulate
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Ints, Records, kernel
from odt_stream.model.units import NEVER
from odt_stream.network.transit.runs import joined, order_of

WALK = 0
RIDE = 3
"""In a `Step`, in place of a layer's number."""

LINK = np.dtype(
    [
        ("from_ms", "i8"),  # the first and last moment at which one can set off
        ("until_ms", "i8"),
        ("tail", "i4"),
        ("head", "i4"),
        ("time_ms", "i4"),
        ("wait_ms", "i4"),  # the part of that time before the vehicle comes
        ("cost", "i4"),
        ("length_m", "i4"),
        ("mode", "i4"),  # WALK, or the position of an on-demand mode in `query.MODES`
        ("preferred", "i4"),  # whether the operator recommends this change
    ]
)


class Layout(NamedTuple):
    """The first vertex of each kind. Boarding vertices come first, one for each transfer node."""

    alight: int
    rent: int
    give_back: int
    start: int
    end: int
    vertices: int
    """How many there are in all."""

    @classmethod
    def of(cls, transfer_nodes: int, stations: int) -> Self:
        return cls(*accumulate([transfer_nodes, transfer_nodes, stations, stations, 1, 1]))

    @property
    def stations(self) -> int:
        return self.give_back - self.rent


def links(tail: ArrayLike, head: ArrayLike, **columns: ArrayLike) -> Records:
    """Unless the columns say otherwise, these are walks that can be taken at any time."""
    table = np.zeros(np.broadcast(tail, head).size, LINK)
    always = {"from_ms": -NEVER, "until_ms": NEVER}
    for name, column in {**always, "tail": tail, "head": head, **columns}.items():
        table[name] = column
    return table


class Layer(NamedTuple):
    """Links by tail: those of vertex `v` are `first[v]` up to `first[v + 1]`."""

    first: Ints
    links: Records

    @classmethod
    def build(cls, vertices: int, parts: list[Records]) -> Self:
        table = parts[0] if len(parts) == 1 else joined(parts, LINK)
        layer = cls(np.zeros(vertices + 1, np.int64), np.empty(len(table), LINK))
        _sort_by_tail(table, layer)
        return layer

    def mirrored(self) -> "Layer":
        there, back = self.links, joined([self.links], LINK)
        back["tail"], back["head"] = there["head"], there["tail"]
        back["from_ms"] = -there["until_ms"] - there["time_ms"]
        back["until_ms"] = -there["from_ms"] - there["time_ms"]
        return Layer.build(len(self.first) - 1, [back])


class Graph(NamedTuple):
    hops: Records
    """In order, with `cost` and `previous` filled in."""
    layers: tuple[Layer, Layer, Layer]
    """Changes on foot, on-demand legs between stops or stations, and the traveller's two ends."""
    start: int
    end: int
    boarding_cost: int

    @property
    def vertices(self) -> int:
        return len(self.layers[0].first) - 1


class Step(NamedTuple):
    """A link of a layer, or a ride from one hop to another of the same run."""

    layer: int
    first: int
    last: int
    leave_ms: int


class Way(NamedTuple):
    """What a search finds, before it is turned into a journey."""

    arrive_ms: int
    cost: int
    legs: int
    steps: tuple[Step, ...]


def mirrored_hops(hops: Records) -> tuple[Records, Ints]:
    """The same hops with time running backwards, and where each is among the originals.

    A search from END at minus the deadline then finds latest departures, so that one kernel serves
    both directions.
    """
    back = hops.take(np.arange(len(hops))[::-1])
    back["leave_ms"], back["arrive_ms"] = -hops["arrive_ms"][::-1], -hops["leave_ms"][::-1]
    back["tail"], back["head"] = hops["head"][::-1], hops["tail"][::-1]
    order = order_of(back)
    return chained(back.take(order)), len(hops) - 1 - order


def chained(hops: Records) -> Records:
    """Point each hop at the one before it on its run, or at -1."""
    _chain(hops, np.full(1 << (2 * len(hops)).bit_length(), -1, np.int32))
    return hops


@kernel
def _sort_by_tail(table: Records, layer: Layer) -> None:
    """A stable counting sort."""
    first = layer.first
    for number in range(len(table)):
        first[table[number].tail] += 1
    for vertex in range(1, len(first)):
        first[vertex] += first[vertex - 1]
    for number in range(len(table) - 1, -1, -1):
        first[table[number].tail] -= 1
        layer.links[first[table[number].tail]] = table[number]


@kernel
def _chain(hops: Records, last: Ints) -> None:
    """`last` is a hash table of each run's latest hop."""
    mask = len(last) - 1
    for number in range(len(hops)):
        slot = (hops[number].run * 40_503) & mask
        while last[slot] >= 0 and hops[last[slot]].run != hops[number].run:
            slot = (slot + 1) & mask
        hops[number].previous, last[slot] = last[slot], number
