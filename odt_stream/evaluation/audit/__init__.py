"""Checks a run's journal against the streets and the terms of service.

It shares no code with the agents or the dispatch kernels, so their mistakes are not its own.
"""

from odt_stream.evaluation.audit import batteries, motion, promises, radio_range, rides, shifts
from odt_stream.evaluation.audit.coverage import check_coverage
from odt_stream.evaluation.audit.outages import Outages
from odt_stream.evaluation.audit.walks import check_walks
from odt_stream.evaluation.evidence import Evidence, Unchecked
from odt_stream.evaluation.extension import Check, results_extensions
from odt_stream.protocol.driving import Charged
from odt_stream.runtime.storage.run_folder import RunFolder


class Violations(dict[str, list[str]]):
    """What each check found wrong. A sound run has an empty list for each."""

    titles: dict[str, str]
    """Of the checks that found something or that apply to this run."""
    not_checked: dict[str, list[str]]
    """The checks for which the journal gives no ground, each with what it had to leave open."""
    excused_late: int
    """Riders whose promise was missed through traffic or failures, and no fault of the plan."""
    excused_drives: int
    """Drives made before a traffic update was heard, which an outage can delay."""


def audit(folder: RunFolder) -> Violations:
    services = results_extensions(folder.services)
    evidence = Evidence(folder, [service.assignments for service in services])
    outages, stale_drives = Outages(evidence), set[tuple[str, int]]()
    misses = promises.missed_limits(evidence, outages)
    checks = {
        "endings": Check("Every request ends exactly once", rides.check_endings(evidence)),
        "rides": Check("No rider is carried twice", rides.check_carried_once(evidence, outages)),
        "capacity": Check("No vehicle is over capacity", rides.check_capacity(evidence, outages)),
        "promises": Check("No promise is broken", promises.check_promises(misses)),
        "motion": Check(
            "Vehicles move as the streets allow",
            motion.check_motion(evidence, outages, stale_drives),
        ),
        "shifts": Check(
            "Vehicles keep to their shifts and depots", shifts.check_shifts(evidence, outages)
        ),
        "hearing": Check(
            "Vehicles act only on what they could hear", radio_range.check_radio_range(evidence)
        ),
    }
    if folder.coverage:
        found_outside = check_coverage(evidence, folder.coverage)
        checks["coverage"] = Check("Rides keep to the area, hours and notice", found_outside)
    if evidence.settings.max_walk or folder.stops or evidence.told:
        found_wrong = check_walks(evidence, folder.stops, folder.footways)
        checks["walks"] = Check("Riders can walk to their stops, which never change", found_wrong)
    is_electric = any(vehicle.battery for vehicle in evidence.fleet.values())
    if is_electric or evidence.entries(Charged):
        energy, plugs = (
            batteries.check_energy(evidence),
            batteries.check_plugs(evidence, folder.chargers),
        )
        checks["energy"] = Check("No battery runs out or overfills", energy)
        checks["plugs"] = Check("Vehicles charge at a plug of their own", plugs)
    for service in services:
        checks |= service.checks(evidence)
    found = Violations()
    found.titles, found.not_checked = {}, {}
    for name, check in checks.items():
        findings = list(check.violations)
        found[name] = [each for each in findings if not isinstance(each, Unchecked)]
        if left_open := [str(each) for each in findings if isinstance(each, Unchecked)]:
            found.not_checked[name] = left_open
        if check.applies or findings:
            found.titles[name] = check.title
    found.excused_late, found.excused_drives = promises.excused_late(misses), len(stale_drives)
    return found
