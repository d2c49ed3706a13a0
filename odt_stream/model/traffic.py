"""Surprises on the streets."""

from dataclasses import dataclass

MAX_EDGE_MS = 86_400_000


@dataclass(frozen=True, slots=True)
class EdgeUpdate:
    """A new time for vehicles that enter an edge. An open edge with none is back to usual."""

    from_node: str
    to_node: str
    time_ms: int | None = None
    closed: bool = False
