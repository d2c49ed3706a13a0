"""What else happened in a run besides its rides, in a sentence for each thing."""

from collections.abc import Iterator, Mapping
from typing import Any

from odt_stream.evaluation.pages.measures import minutes
from odt_stream.evaluation.report.tally import Tally


def story(measures: Mapping[str, Any], tally: Tally) -> Iterator[str]:
    m = measures
    surprises = {
        "edges closed": len(tally.closed_edges),
        "edges slowed or sped up": len(tally.retimed_edges),
        "scheduled trips off their timetable": len(tally.revised_runs),
    }
    if counts := [f"{number:,} {what}" for what, number in surprises.items() if number]:
        yield f"The run met {', '.join(counts)}."
    if "parties" in m:
        saved_s = m["baseline_first_mile_s"] - m["first_mile_s"]
        yield (
            f"The feeder took {m['parties_by_taxi']:,} of {m['parties']:,} parties by taxi, which"
            f" saved them {minutes(saved_s)} in all, and {m['trains_missed']:,} missed a train."
        )
    if "travellers" in m:
        yield (
            f"Of {m['travellers']:,} travellers, {m['travellers_arrived']:,} arrived,"
            f" {m['travellers_late']:,} of them late, after {m['plan_changes']:,} changes of plan."
        )
    if "carpools" in m:
        yield (
            f"Of {m['carpool_requests']:,} carpool requests, {m['carpools']:,} found a driver,"
            f" which saves {minutes(m['carpool_saving_s'])} in all against going alone."
        )
