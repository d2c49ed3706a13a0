"""What a vehicle must not forget."""

from dataclasses import dataclass

from odt_stream.model.request import Ride
from odt_stream.model.vehicle import Schedule


@dataclass(frozen=True, slots=True)
class Commitments:
    schedule: Schedule
    """With every stop that the driver has not reported, and the limits as they were promised."""
    handing_over: tuple[Ride, ...]
    released: tuple[Ride, ...]
    done: tuple[str, ...]
    plan_number: int
