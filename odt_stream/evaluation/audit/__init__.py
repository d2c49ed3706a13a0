"""Checks a run's journal against the streets and the terms of service.

It shares no code with the agents or the dispatch kernels, so their mistakes are not its own.
"""

from odt_stream.evaluation.audit import motion, promises, radio_range, rides
from odt_stream.evaluation.evidence import Evidence
from odt_stream.evaluation.extension import Check, results_extensions
from odt_stream.runtime.storage.run_folder import RunFolder

_CHECKS = {
    "endings": ("Every request ends exactly once", rides.check_endings),
    "rides": ("No rider is carried twice", rides.check_carried_once),
    "capacity": ("No vehicle is over capacity", rides.check_capacity),
    "promises": ("No promise is broken", promises.check_promises),
    "motion": ("Vehicles move as the streets allow", motion.check_motion),
    "shifts": ("Vehicles keep to their shifts and depots", promises.check_shifts),
    "hearing": ("Vehicles act only on what they could hear", radio_range.check_radio_range),
}


class Violations(dict[str, list[str]]):
    """What each check found wrong. A sound run has an empty list for each."""

    titles: dict[str, str]
    """Of the checks that failed or that apply to this run."""
    excused_late: int
    """Riders whose promise was missed through traffic or failures, and no fault of the plan."""
    excused_drives: int
    """Drives made before a traffic update was heard, which a failure can delay."""


def audit(folder: RunFolder) -> Violations:
    services = results_extensions(folder.services)
    evidence = Evidence(folder, [service.assignments for service in services])
    checks = {name: Check(title, check(evidence)) for name, (title, check) in _CHECKS.items()}
    for service in services:
        checks |= service.checks(evidence)
    found = Violations({name: list(check.violations) for name, check in checks.items()})
    found.titles = {
        name: check.title for name, check in checks.items() if check.applies or found[name]
    }
    found.excused_late = promises.excused_late(evidence)
    found.excused_drives = motion.excused_drives(evidence)
    return found
