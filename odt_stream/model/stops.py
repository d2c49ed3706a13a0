"""The places at which a service lets riders get in and out."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class ServiceStop:
    id: str
    name: str
    node: str
    """Where the vehicle halts. Several stops may share a node."""
    position: tuple[float, float] | None = None
    """Its own latitude and longitude, if it was given by those."""
