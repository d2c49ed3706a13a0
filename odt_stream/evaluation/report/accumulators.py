"""Time series and distributions, added up in a fixed amount of memory."""

from collections import Counter, defaultdict
from collections.abc import Hashable

MAX_BINS = 120

_NEXT_WIDTH_S = {60: 120, 120: 600, 600: 1800, 1800: 3600, 7200: 21_600, 21_600: 86_400}
"""Any other width doubles. These divide a day, or are whole days."""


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


class SetSizes:
    """How long vehicles spent in connected sets of each size. Riders are not counted."""

    def __init__(self) -> None:
        self._set_of: dict[str, int] = {}
        self._sets: dict[int, tuple[int, int]] = {}  # size, and since when
        self._vehicle_ms: Counter[int] = Counter()

    def move(self, members: dict[str, int], at_ms: int) -> None:
        changes: dict[int, int] = defaultdict(int)
        for vehicle, set_id in members.items():
            if vehicle in self._set_of:
                changes[self._set_of[vehicle]] -= 1
            changes[set_id] += 1
        self._set_of.update(members)
        for set_id, change in changes.items():
            size, since_ms = self._sets.pop(set_id, (0, at_ms))
            self._vehicle_ms[size] += size * (at_ms - since_ms)
            if size + change:
                self._sets[set_id] = size + change, at_ms

    def vehicle_ms(self, end_ms: int) -> Counter[int]:
        spent = self._vehicle_ms.copy()
        for size, since_ms in self._sets.values():
            spent[size] += size * (end_ms - since_ms)
        return +spent


def quantile(counts: Counter[int], share: float) -> int | None:
    """The least value that `share` of those counted do not exceed."""
    left = share * counts.total()
    for value in sorted(counts):
        left -= counts[value]
        if left <= 1e-9:
            return value
    return None
