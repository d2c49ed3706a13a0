"""Checks a run's journal against the streets and the terms of service.

It shares no code with the agents or the dispatch kernels, so their mistakes are not its own.
"""

from collections.abc import Callable, Iterator

from odt_stream.evaluation.audit.motion import check_motion, excused_drives
from odt_stream.evaluation.audit.promises import check_promises, check_shifts, excused_late
from odt_stream.evaluation.audit.radio_range import check_hearing
from odt_stream.evaluation.audit.rides import (
    check_capacity,
    check_carried_once,
    check_endings,
)
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services.carpool.results.checks import check_carpools
from odt_stream.services.feeder.results.checks import check_connections
from odt_stream.services.itineraries.results.checks import (
    check_bookings,
    check_itineraries,
    check_places,
)
from odt_stream.services.itineraries.results.evidence import Travels

CHECKS: dict[str, tuple[str, Callable[[Travels], Iterator[str]]]] = {
    "endings": ("Every request ends exactly once", check_endings),
    "rides": ("No rider is carried twice", check_carried_once),
    "capacity": ("No vehicle is over capacity", check_capacity),
    "promises": ("No promise is broken", check_promises),
    "motion": ("Vehicles move as the streets allow", check_motion),
    "shifts": ("Vehicles keep to their shifts and depots", check_shifts),
    "hearing": ("Vehicles act only on what they could hear", check_hearing),
    "trains": ("A feeder's parties catch their trains", check_connections),
    "itineraries": ("Travellers go only by what ran, in order", check_itineraries),
    "places": ("No seat, vehicle, dock or space is overbooked", check_places),
    "bookings": ("No traveller's booking is orphaned", check_bookings),
    "carpools": ("Each carpool trip is answered once, on its terms", check_carpools),
}


class Findings(dict[str, list[str]]):
    """What each check found wrong. A sound run has an empty list for each."""

    excused_late: int
    """Riders whose promise was missed through traffic or failures, and no fault of the plan."""
    excused_drives: int
    """Drives that went by old news of the streets, which a failure can keep from a driver."""
    absent: set[str]
    """The checks on services that the run did not have."""


def audit(folder: RunFolder) -> Findings:
    evidence = Travels(folder)
    findings = Findings({name: list(check(evidence)) for name, (_, check) in CHECKS.items()})
    findings.excused_late = excused_late(evidence)
    findings.excused_drives = excused_drives(evidence)
    services = (
        (evidence.parties, {"trains"}),
        (evidence.asked, {"itineraries", "places", "bookings"}),
        (evidence.carpools, {"carpools"}),
    )
    findings.absent = {name for ran, names in services if not ran for name in names}
    return findings
