"""What became of a run's carpool offers and requests, as figures and as `carpools.csv`."""

import csv
from pathlib import Path
from typing import Any

from odt_stream.evaluation.csv_cells import as_text
from odt_stream.model.units import seconds_text
from odt_stream.services.carpool.messages import AboutCarpool, Paired, Posted, Side, Unpaired

COLUMNS = "side,id,time,partner,reason,pickup,pickup_time,dropoff,dropoff_time,detour_s,saving_s"


class Carpools:
    def __init__(self) -> None:
        self._posted: dict[tuple[Side, str], Posted] = {}
        self._ends: dict[tuple[Side, str], Paired | Unpaired] = {}

    def add(self, message: AboutCarpool) -> None:
        match message:
            case Posted():
                self._posted[message.side, message.id] = message
            case Paired():
                self._ends["offer", message.id] = self._ends["request", message.request] = message
            case Unpaired():
                self._ends[message.side, message.id] = message

    def summary(self) -> dict[str, Any]:
        if not self._posted:
            return {}
        sides = [side for side, _ in self._posted]
        pairs = [e for key, e in self._ends.items() if isinstance(e, Paired) and key[0] == "offer"]
        return {
            "carpool_offers": sides.count("offer"),
            "carpool_requests": sides.count("request"),
            "carpools": len(pairs),
            "carpool_saving_s": sum(pair.saving_ms or 0 for pair in pairs) / 1000,
        }

    def write(self, path: Path) -> None:
        """Writes nothing if there are none."""
        if not self._posted:
            return
        with path.open("w", encoding="utf-8", newline="") as table:
            rows = csv.DictWriter(table, COLUMNS.split(","), lineterminator="\n")
            rows.writeheader()
            rows.writerows(map(self._row, self._posted.values()))

    def _row(self, trip: Posted) -> dict[str, str]:
        row = {"side": trip.side, "id": as_text(trip.id), "time": seconds_text(trip.leaves_ms)}
        end = self._ends.get((trip.side, trip.id))
        if not isinstance(end, Paired):
            return row | {"reason": as_text(end.reason) if end else ""}
        return row | {
            "partner": as_text(end.request if trip.offer else end.id),
            "pickup": as_text(end.pickup),
            "pickup_time": seconds_text(end.pickup_ms),
            "dropoff": as_text(end.dropoff),
            "dropoff_time": seconds_text(end.dropoff_ms),
            "detour_s": seconds_text(end.detour_ms),
            "saving_s": "" if end.saving_ms is None else seconds_text(end.saving_ms),
        }
