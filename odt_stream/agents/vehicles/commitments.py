"""What a vehicle answers for: what it stores of that, and the rides that it is handing over."""

from dataclasses import dataclass

from odt_stream.agents.vehicles.reports import Report
from odt_stream.model.request import Ride
from odt_stream.model.shifts import Shift
from odt_stream.model.slots import Slot
from odt_stream.model.vehicle import InternalStop, Schedule
from odt_stream.protocol.v2v import Announcement

VEHICLE_KEY = "vehicle/"


@dataclass(frozen=True, slots=True)
class BookedCharge:
    slot: Slot
    rest: InternalStop | None = None
    """The break that it stands in for."""


@dataclass(frozen=True, slots=True)
class Commitments:
    """What a vehicle stores, to go on after a crash."""

    schedule: Schedule
    """With every stop that the driver has not reported, and the limits as they were promised."""
    handing_over: tuple[Ride, ...]
    released: tuple[Ride, ...]
    done: tuple[str, ...]
    plan_number: int
    reports: tuple[Report, ...] = ()
    shifts: tuple[Shift, ...] = ()
    """The roster that the schedule was made for."""
    charges: tuple[BookedCharge, ...] = ()


@dataclass(slots=True)
class HandOver:
    """A ride that has left the schedule, but that nobody has been heard to claim."""

    ride: Ride
    announce_ms: int
    attempts: int = 0

    def announce(self, vehicle: str, set_id: int, now_ms: int, again_ms: int) -> Announcement:
        self.attempts, self.announce_ms = self.attempts + 1, again_ms
        # One version on would tie with the claim that may yet be on its way.
        version = self.ride.version + 2
        return Announcement(set_id, now_ms, self.ride.request, version, self.attempts, vehicle)
