"""Where shared cars and bikes are picked up and left."""

from typing import NamedTuple


class Station(NamedTuple):
    id: str
    name: str
    lat: float
    lon: float
    mode: str
    """`car-share` or `bike-share`."""
    system: str
    """A vehicle must be returned within its own."""
    vehicles: int
    """How many can be rented now."""
    docks: int | None
    """How many can be returned now. None is any number."""
