"""Times at a charger's plugs."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

MAX_SLOT_MS = 12 * 3_600_000


@dataclass(frozen=True, slots=True)
class Slot:
    charger: str
    plug: int
    """Counted from 1."""
    from_ms: int
    until_ms: int


def free_times(
    taken: Iterable[Slot], plugs: int, from_ms: int, until_ms: int
) -> Iterator[tuple[int, int, int]]:
    """The start, plug and end of each free interval. Of the plugs that are unused, only one's."""
    by_plug = defaultdict(list)
    for slot in taken:
        if slot.until_ms > from_ms and slot.from_ms < until_ms:
            by_plug[slot.plug].append((slot.from_ms, slot.until_ms))
    for plug in range(1, plugs + 1):
        free_ms = from_ms
        for start_ms, end_ms in [*sorted(by_plug.get(plug, ())), (until_ms, until_ms)]:
            if start_ms > free_ms:
                yield free_ms, plug, start_ms
            free_ms = max(free_ms, end_ms)
        if plug not in by_plug:
            return
