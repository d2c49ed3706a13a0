"""The hub that a feeder serves, and the terms on which it does."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from odt_stream.services.feeder.settings import Solver

Mode = Literal["taxi", "transit", "unreachable"]

WAVE_MS = 1_800_000
HUB_NAME = "airport"
"""Stands for the hub as the origin or destination of a booking."""


class Hub(NamedTuple):
    place: str
    """As the user wrote it."""
    lat: float
    lon: float
    node: str
    """The nearest of the streets, however far that is."""
    stop: int | None = None


class Outlook(NamedTuple):
    """Which parties a taxi sees."""

    radius_m: float
    bound_ms: int
    """The least first mile by public transport."""
    lead_ms: int
    """How long before a party's train the taxi may set off for it."""


@dataclass(frozen=True, slots=True)
class Terms:
    outlook: Outlook
    """For taxis that have none of their own."""
    buffer_ms: int
    boarding_ms: int
    max_wait_ms: int
    """For a taxi at the station, on the way from the hub."""
    max_pickups: int
    pool: int
    """How many trips each taxi keeps, or 0 for all."""
    max_walk_m: float
    lines: frozenset[str]
    """The routes that count as the hub's trains, or none for all that call there."""
    solver: Solver
    memory_bytes: int
