"""Delays and closures of streets that are not known ahead."""

from collections.abc import Iterable
from dataclasses import dataclass

MAX_EDGE_MS = 86_400_000


@dataclass(frozen=True, slots=True)
class EdgeUpdate:
    """A new time for vehicles that enter an edge. An open edge with none is back to usual."""

    from_node: str
    to_node: str
    time_ms: int | None = None
    closed: bool = False


def in_force(updates: Iterable[EdgeUpdate]) -> tuple[EdgeUpdate, ...]:
    """What is left of updates that came in this order, sorted by edge."""
    latest = {(update.from_node, update.to_node): update for update in updates}
    return tuple(u for _, u in sorted(latest.items()) if u.closed or u.time_ms is not None)
