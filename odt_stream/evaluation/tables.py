"""A run's journal as data frames. Times are in seconds after the first midnight."""

from typing import Any

import polars as pl

from odt_stream.evaluation.figures import Figures, Outcome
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
    rows = [
        (
            each.asked.id,
            each.status,
            each.reason,
            each.vehicle or None,
            each.asked.seats if isinstance(each.asked, Booking) else None,
            _seconds(each.asked.time_ms),
            each.asked.origin,
            each.asked.destination,
            _seconds(each.pickup_ms),
            _seconds(each.dropoff_ms),
        )
        for each in sorted(outcomes, key=lambda outcome: outcome.asked.row)
    ]
    columns = {"id": str, "status": str, "reason": str, "vehicle": str, "seats": int, "time": float}
    columns |= {"origin": str, "destination": str, "pickup_time": float, "dropoff_time": float}
    return _frame(rows, columns)


def drives_table(folder: RunFolder) -> pl.DataFrame:
    """One row for each drive from one standstill to the next."""
    drives = (message for _, message in folder.entries(Drove) if isinstance(message, Drove))
    rows = [
        (
            d.vehicle,
            d.times_ms[0] / 1000,
            d.times_ms[-1] / 1000,
            d.nodes[0],
            d.nodes[-1],
            d.length_cm / 100_000,
            d.riders,
        )
        for d in drives
    ]
    columns = {"vehicle": str, "departure_time": float, "arrival_time": float}
    return _frame(rows, columns | {"origin": str, "destination": str, "km": float, "riders": int})


def _frame(rows: list[Any], columns: dict[str, Any]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema=columns, orient="row")


def _seconds(time_ms: int | None) -> float | None:
    return None if time_ms is None else time_ms / 1000
