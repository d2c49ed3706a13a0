"""`travellers.csv`: one row for each traveller, in the order in which they asked."""

import csv
from pathlib import Path

from odt_stream.evaluation.csv_cells import as_text
from odt_stream.model.units import seconds_text, to_ms
from odt_stream.services.itineraries.messages import Asked, Itinerary
from odt_stream.services.itineraries.results.figures import Travellers

COLUMNS = (
    "id,status,reason,time,origin,destination,latest_arrival,departure_time,arrival_time,late_s,"
    "plans,fare,legs"
)


def write_travellers(travellers: Travellers, path: Path) -> None:
    """Writes nothing if there are none."""
    if not travellers.asked:
        return
    with path.open("w", encoding="utf-8", newline="") as table:
        rows = csv.writer(table, lineterminator="\n")
        rows.writerow(COLUMNS.split(","))
        for name, asked in travellers.asked.items():
            rows.writerow(_row(asked, travellers.last.get(name, Itinerary(name, 0, "waiting"))))


def _row(asked: Asked, last: Itinerary) -> list[object]:
    wish, legs, has_arrived = asked.travel, last.legs[: last.travelled], last.status == "arrived"
    return [
        as_text(wish.id),
        last.status,
        as_text(last.reason if last.ended else ""),
        seconds_text(asked.at_ms),
        as_text(wish.origin),
        as_text(wish.destination),
        _seconds(wish.latest_arrival_s),
        _seconds(legs[0].departure_s if legs else None),
        _seconds(last.arrival_s if has_arrived else None),
        _seconds(last.late_s if has_arrived else None),
        last.plans,
        round(sum(leg.cost for leg in legs), 2),
        " > ".join(f"{leg.mode} {leg.route or ''}".strip() for leg in legs),
    ]


def _seconds(seconds: float | None) -> str:
    return "" if seconds is None else seconds_text(to_ms(seconds))
