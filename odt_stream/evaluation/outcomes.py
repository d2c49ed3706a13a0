"""The outcome of each request, and `requests.csv`, which has them in the order of the demand."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from odt_stream.evaluation.csv_files import csv_writer, seconds_cell
from odt_stream.model.request import BadRow, Booking, Status
from odt_stream.protocol.demand import StopsChosen

COLUMNS = {"id": str, "status": str, "reason": str, "vehicle": str, "seats": int, "time": float}
COLUMNS |= {"origin": str, "destination": str, "pickup_time": float, "dropoff_time": float}
COLUMNS |= {"pickup_node": str, "dropoff_node": str, "walk_m": int}


@dataclass(slots=True)
class Outcome:
    """What became of one row of demand."""

    asked: Booking | BadRow
    direct_ms: int = 0
    direct_cm: int = 0
    status: Status | None = None
    reason: str = ""
    vehicle: str = ""
    pickup_ms: int | None = None
    dropoff_ms: int | None = None
    cut_short: bool = False
    shared: bool = False
    """Whether another booking was on board for some of the ride."""
    pickup_node: str | None = None
    dropoff_node: str | None = None
    stops: StopsChosen | None = None

    @property
    def walk_m(self) -> int:
        return self.stops.pickup.walk_m + self.stops.dropoff.walk_m if self.stops else 0

    @property
    def arrival_ms(self) -> int:
        """When a rider who was served got to the door."""
        assert self.dropoff_ms is not None
        return self.dropoff_ms + (self.stops.dropoff.walk_ms if self.stops else 0)

    def row(self, seconds: Callable[[int | None], object] = seconds_cell) -> dict[str, object]:
        asked = self.asked
        request = asked.seats, seconds(asked.time_ms), asked.origin, asked.destination
        times = seconds(self.pickup_ms), seconds(self.dropoff_ms)
        cells = asked.id, self.status, self.reason, self.vehicle or None, *request, *times
        walk_m = self.walk_m if self.status == "served" else None
        return dict(
            zip(COLUMNS, (*cells, self.pickup_node, self.dropoff_node, walk_m), strict=True)
        )


@contextmanager
def requests_writer(path: Path) -> Iterator[Callable[[Outcome], None]]:
    """Writes each row as soon as those above it are done, so that few are held in memory."""
    held: dict[int, Outcome] = {}
    next_row = 0

    def add(outcome: Outcome) -> None:
        nonlocal next_row
        held[outcome.asked.row] = outcome
        while next_row in held:
            write(held.pop(next_row).row())
            next_row += 1

    with csv_writer(path, COLUMNS) as write:
        try:
            yield add
        finally:
            for row in sorted(held):
                write(held[row].row())
