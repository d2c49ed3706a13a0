"""What else happened in a run besides its rides, in a sentence for each thing."""

from collections.abc import Iterator, Mapping
from typing import Any

from odt_stream.evaluation.pages.measures import share, total_time
from odt_stream.evaluation.report.tally import Tally


def story(measures: Mapping[str, Any], tally: Tally) -> Iterator[str]:
    m = measures
    if tally.closed_edges:
        yield f"Closures shut {_counted(len(tally.closed_edges), 'street link')}."
    if tally.retimed_edges:
        yield f"Delays changed the time of {_counted(len(tally.retimed_edges), 'street link')}."
    if tally.revised_runs:
        yield f"Delays or cancellations hit {_counted(len(tally.revised_runs), 'scheduled trip')}."
    if "parties" in m:
        saved_s = m["baseline_first_mile_s"] - m["first_mile_s"]
        yield (
            f"The feeder took {m['parties_by_taxi']:,} of {m['parties']:,} parties by taxi, which"
            f" saved them {total_time(saved_s)} in all,"
            f" and {_some(m['trains_missed'])} missed a train."
        )
    if "travellers" in m:
        yield (
            f"Of {_counted(m['travellers'], 'traveller')},"
            f" {_some(m['travellers_arrived'])} arrived, {_some(m['travellers_late'])} of them"
            f" late, after {_counted(m['plan_changes'], 'change')} of plan."
        )
    if "carpools" in m:
        yield (
            f"Of {_counted(m['carpool_requests'], 'carpool request')}, {_some(m['carpools'])} found"
            f" a driver, which saves {total_time(m['carpool_saving_s'])} against going alone."
        )


def share_explained(measures: Mapping[str, Any]) -> str:
    """The requests that lower the share served without leaving a rider waiting in vain."""
    m = measures
    moved, by_transit = m.get("cancelled_by_travellers", 0), m.get("parties_by_transit", 0)
    kinds = (
        (moved, "ride that a traveller moved or dropped", "rides that travellers moved or dropped"),
        (by_transit, "feeder party that went by transit", "feeder parties that went by transit"),
        (m["cancelled"] - m["unfinished"] - moved, "rider's cancellation", "riders' cancellations"),
        (m["no_show"], "no-show", "no-shows"),
        (m["invalid"], "invalid row", "invalid rows"),
    )
    others = m["requests"] - m["unfinished"] - sum(number for number, _, _ in kinds)
    parts = [f"{number:,} {one if number == 1 else many}" for number, one, many in kinds if number]
    if not (parts and others):
        return ""
    listed = " and ".join(filter(None, (", ".join(parts[:-1]), parts[-1])))
    return (
        f"The requests include {listed}."
        f" Of the other {others:,}, the fleet served {share(m['served'] / others)}."
    )


def _counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _some(number: int) -> str:
    return f"{number:,}" if number else "none"
