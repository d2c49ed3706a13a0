"""Counts and levels over time, in a fixed amount of memory."""

from collections import defaultdict
from collections.abc import Hashable

MAX_BINS = 120

_NEXT_WIDTH_S = {60: 120, 120: 600, 600: 1800, 1800: 3600}


class Timeline:
    """Adds up steps in bins that widen as the run grows, in whatever order the steps come.

    A bin keeps the sum of its steps and the sum of each step times its time. From those follows
    the exact area under the level, and two bins merge by adding them.
    """

    def __init__(self) -> None:
        self.width_ms = 60_000
        self._sums: dict[int, dict[Hashable, list[int]]] = {}

    def add(self, series: Hashable, at_ms: int, step: int = 1) -> None:
        number = at_ms // self.width_ms
        is_new = number not in self._sums
        if is_new:
            self._sums[number] = defaultdict(lambda: [0, 0])
        sums = self._sums[number][series]
        sums[0] += step
        sums[1] += step * at_ms
        while is_new and len(self._bins) > MAX_BINS:
            self._widen()

    @property
    def edges_ms(self) -> list[int]:
        return [n * self.width_ms for n in range(self._bins.start, self._bins.stop + 1)]

    def counts(self, series: Hashable) -> list[int]:
        return [self._sums_of(number, series)[0] for number in self._bins]

    def mean_levels(self, series: Hashable) -> list[float]:
        means, level = [], 0
        for number in self._bins:
            steps, moment = self._sums_of(number, series)
            means.append(level + (steps * (number + 1) * self.width_ms - moment) / self.width_ms)
            level += steps
        return means

    @property
    def _bins(self) -> range:
        return range(min(self._sums, default=0), max(self._sums, default=0) + 1)

    def _sums_of(self, number: int, series: Hashable) -> list[int]:
        return self._sums.get(number, {}).get(series, [0, 0])

    def _widen(self) -> None:
        width_s = self.width_ms // 1000
        factor = _NEXT_WIDTH_S.get(width_s, 2 * width_s) // width_s
        narrow, self._sums = self._sums, {}
        self.width_ms *= factor
        for number, by_series in narrow.items():
            wide = self._sums.setdefault(number // factor, defaultdict(lambda: [0, 0]))
            for series, (steps, moment) in by_series.items():
                wide[series][0] += steps
                wide[series][1] += moment
