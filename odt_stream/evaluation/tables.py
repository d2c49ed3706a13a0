"""A run's journal as data frames. Times are in seconds after the first midnight."""

import polars as pl

from odt_stream.evaluation.figures import Figures
from odt_stream.evaluation.outcomes import COLUMNS, Outcome
from odt_stream.model.request import Booking
from odt_stream.protocol.demand import FromSource
from odt_stream.protocol.driving import AtStop, Drove
from odt_stream.runtime.storage.run_folder import RunFolder


def requests_table(folder: RunFolder) -> pl.DataFrame:
    """The rows of `requests.csv`, with ids exactly as they were given."""
    outcomes: list[Outcome] = []
    figures = Figures(folder.header.fleet, folder.settings, outcomes.append)
    for _, message in folder.entries(FromSource, AtStop):
        figures.add(message)
    figures.finish()
    rows = [
        each.row(_seconds) | ({} if isinstance(each.asked, Booking) else {"seats": None})
        for each in sorted(outcomes, key=lambda outcome: outcome.asked.row)
    ]
    return pl.DataFrame(rows, schema=COLUMNS)


def drives_table(folder: RunFolder) -> pl.DataFrame:
    """One row for each drive from one standstill to the next."""
    drives = (message for _, message in folder.entries(Drove) if isinstance(message, Drove))
    rows = []
    for drive in drives:
        times = _seconds(drive.times_ms[0]), _seconds(drive.times_ms[-1])
        ends = drive.nodes[0], drive.nodes[-1]
        rows.append((drive.vehicle, *times, *ends, drive.length_cm / 100_000, drive.riders))
    columns = {"vehicle": str, "departure_time": float, "arrival_time": float}
    columns |= {"origin": str, "destination": str, "km": float, "riders": int}
    return pl.DataFrame(rows, schema=columns, orient="row")


def _seconds(time_ms: int | None) -> float | None:
    return None if time_ms is None else time_ms / 1000
