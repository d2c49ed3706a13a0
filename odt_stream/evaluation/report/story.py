"""What else happened in a run besides its rides, in a sentence for each thing."""

from collections.abc import Iterator, Mapping
from typing import Any

from odt_stream.evaluation.pages.measures import minutes
from odt_stream.evaluation.report.tally import Tally


def story(measures: Mapping[str, Any], tally: Tally) -> Iterator[str]:
    m = measures
    if tally.closed_edges:
        yield f"Closures shut {_counted(len(tally.closed_edges), 'edge')} of the streets."
    if tally.retimed_edges:
        yield f"Delays changed the time of {_counted(len(tally.retimed_edges), 'edge')}."
    if tally.revised_runs:
        yield f"{_counted(len(tally.revised_runs), 'scheduled trip')} left the timetable."
    if "parties" in m:
        saved_s = m["baseline_first_mile_s"] - m["first_mile_s"]
        yield (
            f"The feeder took {m['parties_by_taxi']:,} of {m['parties']:,} parties by taxi, which"
            f" saved them {minutes(saved_s)} in all,"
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
            f" a driver, which saves {minutes(m['carpool_saving_s'])} in all against going alone."
        )


def _counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def _some(number: int) -> str:
    return f"{number:,}" if number else "none"
