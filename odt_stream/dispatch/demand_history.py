"""What each vehicle has learned from the requests that it heard, by place and time of day."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from odt_stream.model.kernel import Ints, Ints32, inline, kernel
from odt_stream.network.roads.streets import Streets

HEARD, MISSED = range(2)
"""The two counts: all requests, and those that nobody took at their first auction."""

_HOUR_MS = 3_600_000
_KEPT_OVERNIGHT = 0.5
_CELLS_ACROSS = 64
"""The most, which bounds the memory whatever the limits of the run."""
_REACH_IN_CELLS = 2.4
"""What a street grid lets a vehicle reach then has about the area of nine cells."""

Counts = NDArray[np.float32]


class Learned(NamedTuple):
    cells: Ints32
    """For each node."""
    around: Ints32
    """For each cell, itself and its eight neighbours. Where there is none, a cell with no node."""
    counts: Counts
    """By cell, vehicle and kind of count. One vehicle stands for all if all hear the same.

    The last cell is the whole network.
    """


class DemandHistory:
    """Requests are counted in square cells and by the hour, and each day's count fades by half.

    The demand at a time is that of its hour and the two beside it. On a first day that is the last
    hour or two, and on later days it also holds what is about to come.
    """

    def __init__(self, streets: Streets, reach_ms: int, listeners: int) -> None:
        self._cells, self._around = _grid(streets, reach_ms)
        self._shape = len(self._around) + 2, listeners, 2
        self._hours: dict[int, tuple[int, Counts]] = {}
        """For each hour of the day, its counts and the hour of the run that they are faded to."""
        self._now: tuple[int, Learned, Learned] | None = None

    def at(self, now_ms: int) -> Learned:
        return self._in_hour(now_ms // _HOUR_MS)[0]

    def note(self, node: int, is_missed: bool, sets: Ints, set_id: int, now_ms: int) -> None:
        """Count a request for the vehicles whose place in `sets` holds its set."""
        around, hour = self._in_hour(now_ms // _HOUR_MS)
        _count(around.counts, hour.counts, int(self._cells[node]), is_missed, sets, set_id)

    def _in_hour(self, hour: int) -> tuple[Learned, Learned]:
        """The counts of three hours together, and of the middle one alone."""
        if self._now is None or self._now[0] != hour:
            before, own, after = (self._faded(each) for each in (hour - 1, hour, hour + 1))
            places = self._cells, self._around
            self._now = hour, Learned(*places, before + own + after), Learned(*places, own)
        return self._now[1:]

    def _faded(self, hour: int) -> Counts:
        since, counts = self._hours.get(hour % 24) or (hour, np.zeros(self._shape, np.float32))
        if hour > since:
            counts *= _KEPT_OVERNIGHT ** ((hour - since) // 24)
        self._hours[hour % 24] = max(hour, since), counts
        return counts


@inline
def count_near(learned: Learned, vehicle: int, node: int, kind: int) -> float:
    """How many requests a vehicle has counted within reach of a node."""
    total, listener = 0.0, min(vehicle, learned.counts.shape[1] - 1)
    for side in range(learned.around.shape[1]):
        total += learned.counts[learned.around[learned.cells[node], side], listener, kind]
    return total


@inline
def share_missed(learned: Learned, vehicle: int) -> float:
    """Of all the requests that a vehicle has counted."""
    listener = min(vehicle, learned.counts.shape[1] - 1)
    return float(learned.counts[-1, listener, MISSED] / max(learned.counts[-1, listener, HEARD], 1))


@kernel
def _count(one: Counts, other: Counts, cell: int, is_missed: bool, sets: Ints, set_id: int) -> None:
    for listener in range(one.shape[1]):
        if sets[listener] == set_id:
            for kind in range(1 + is_missed):
                for place in (cell, -1):
                    one[place, listener, kind] += 1
                    other[place, listener, kind] += 1


def _grid(streets: Streets, reach_ms: int) -> tuple[Ints32, Ints32]:
    """Only the cells that have a node are numbered."""
    x, y = streets.x - streets.x.min(), streets.y - streets.y.min()
    reach_m = reach_ms / max(100 * streets.ms_per_cm, 1)
    side_m = max(reach_m / _REACH_IN_CELLS, max(x.max(), y.max(), 1) / _CELLS_ACROSS)
    width = _CELLS_ACROSS + 3  # with a margin on each side
    squares = ((y // side_m + 1) * width + x // side_m + 1).astype(np.int64)
    used, cells = np.unique(squares, return_inverse=True)
    numbers = np.full(width * width, len(used), np.int32)
    numbers[used] = np.arange(len(used))
    steps = [down * width + across for down in (-1, 0, 1) for across in (-1, 0, 1)]
    return cells.astype(np.int32), numbers[used[:, None] + steps]
