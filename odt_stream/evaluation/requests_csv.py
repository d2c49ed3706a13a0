"""`requests.csv`: one row for each row of demand, in the same order."""

import csv
from typing import TextIO

from odt_stream.evaluation.csv_cells import as_text
from odt_stream.evaluation.figures import Outcome
from odt_stream.model.units import seconds_text

COLUMNS = "id,status,reason,vehicle,seats,time,origin,destination,pickup_time,dropoff_time"


class RequestsWriter:
    """Writes each row as soon as those above it are done, so that few are held in memory."""

    def __init__(self, file: TextIO) -> None:
        self._writer = csv.writer(file, lineterminator="\n")
        self._writer.writerow(COLUMNS.split(","))
        self._held: dict[int, Outcome] = {}
        self._next_row = 0

    def add(self, outcome: Outcome) -> None:
        self._held[outcome.asked.row] = outcome
        while self._next_row in self._held:
            self._write(self._held.pop(self._next_row))
            self._next_row += 1

    def finish(self) -> None:
        for row in sorted(self._held):
            self._write(self._held.pop(row))

    def _write(self, outcome: Outcome) -> None:
        asked = outcome.asked
        self._writer.writerow(
            (
                as_text(asked.id),
                outcome.status,
                as_text(outcome.reason),
                as_text(outcome.vehicle),
                as_text(str(asked.seats)),
                _seconds(asked.time_ms),
                as_text(asked.origin),
                as_text(asked.destination),
                _seconds(outcome.pickup_ms),
                _seconds(outcome.dropoff_ms),
            )
        )


def _seconds(time_ms: int | None) -> str:
    return "" if time_ms is None else seconds_text(time_ms)
