"""How the figures of a summary are named and written for people."""

from collections.abc import Callable
from typing import NamedTuple


def count(value: float) -> str:
    return f"{value:,.0f}"


def share(value: float) -> str:
    """Rounding never turns some into none, or most into all."""
    return "<0.1%" if 0 < value < 0.0005 else ">99.9%" if 0.9995 <= value < 1 else f"{value:.1%}"


def minutes(seconds: float) -> str:
    return f"{seconds / 60:,.1f} min"


def total_time(seconds: float) -> str:
    """Of many people together, which can come to days."""
    return minutes(seconds) if abs(seconds) < 7200 else f"{seconds / 3600:,.1f} hours"


def km(value: float) -> str:
    return f"{value:,.0f} km" if value >= 10 else f"{value:.2f} km"


def money(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.2f}"


def size(value: float) -> str:
    for unit, bytes_in_it in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if value >= bytes_in_it:
            return f"{value / bytes_in_it:,.1f} {unit}"
    return f"{value:.0f} B"


class Bar(NamedTuple):
    """A row of a table, and how much of its bar is filled."""

    cells: tuple[str, ...]
    share: float


class Measure(NamedTuple):
    label: str
    write: Callable[[float], str]

    def text(self, value: float | None) -> str:
        return "n/a" if value is None else self.write(value)


MEASURES = {
    "vehicles": Measure("Vehicles", count),
    "requests": Measure("Requests", count),
    "served": Measure("Served", count),
    "served_share": Measure("Share served", share),
    "rejected": Measure("Rejected", count),
    "cancelled": Measure("Cancelled", count),
    "cancelled_by_travellers": Measure("Cancelled by travellers' changes of plan", count),
    "late": Measure("Served late", count),
    "mean_wait_s": Measure("Mean wait", minutes),
    "p90_wait_s": Measure("Nine in ten wait at most", minutes),
    "mean_delay_s": Measure("Mean delay", minutes),
    "p90_delay_s": Measure("Nine in ten are delayed at most", minutes),
    "parties": Measure("Feeder's parties", count),
    "parties_by_taxi": Measure("Parties by taxi", count),
    "parties_by_transit": Measure("Parties on public transport", count),
    "parties_unreachable": Measure("Parties with no way in time", count),
    "parties_replanned": Measure("Parties whose taxi was planned again", count),
    "parties_late": Measure("Parties given a train that is too late", count),
    "trains_missed": Measure("Taxi parties that missed their train", count),
    "baseline_first_mile_s": Measure("All first miles, without taxis", total_time),
    "first_mile_s": Measure("All first miles, with taxis", total_time),
    "vehicle_km": Measure("Distance driven", km),
    "empty_km": Measure("Driven empty", km),
    "empty_share": Measure("Share driven empty", share),
    "km_per_rider": Measure("Distance per ride", km),
    "income": Measure("Fares", money),
    "cost": Measure("Cost of driving", money),
    "profit": Measure("Profit", money),
    "travellers": Measure("Travellers", count),
    "travellers_late": Measure("Arrived late", count),
    "travellers_stranded": Measure("Stranded", count),
    "plan_changes": Measure("Changes of plan", count),
    "mean_travel_s": Measure("Mean time on the way", minutes),
    "carpool_offers": Measure("Carpool offers", count),
    "carpool_requests": Measure("Carpool requests", count),
    "carpools": Measure("Carpools", count),
    "carpool_saving_s": Measure("Time that carpools save", total_time),
    "mean_set_size": Measure("Vehicles in a vehicle's connected set", lambda n: f"{n:,.1f}"),
    "messages": Measure("Radio messages", count),
    "message_bytes": Measure("Radio data", size),
}
