"""How the figures of a summary are named and written for people."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

Summary = dict[str, Any]

STATUSES = {
    "served": "Served",
    "rejected": "Rejected",
    "cancelled": "Cancelled",
    "no_show": "No-show",
    "invalid": "Invalid",
}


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


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def or_none(number: int) -> str:
    return f"{number:,}" if number else "none"


def breakdown(summary: Summary, whole: str, *parts: str) -> str:
    counts = [f"{n:,} {p.replace('_', ' ')}" for p in parts if (n := summary[f"{whole}_{p}"])]
    return f"{summary[whole]:,}: {', '.join(counts)}".removesuffix(": ")


class Bar(NamedTuple):
    """A row of a table, and how much of its bar is filled."""

    cells: tuple[str, ...]
    share: float


def share_bars(amounts: Mapping[str, float], write: Callable[[float], str] = count) -> list[Bar]:
    total = sum(amounts.values())
    return [Bar((k, write(n), share(n / total)), n / total) for k, n in amounts.items() if n]


class Measure(NamedTuple):
    name: str
    label: str
    write: Callable[[float], str] = count
    is_tile: bool = True
    """Whether its service's section of the report shows it."""

    def text(self, value: float | None) -> str:
        return "n/a" if value is None else self.write(value)


_FLEET = (
    Measure("vehicles", "Vehicles"),
    Measure("requests", "Requests"),
    Measure("served", "Served"),
    Measure("served_share", "Share served", share),
    Measure("rejected", "Rejected"),
    Measure("cancelled", "Cancelled"),
    Measure("late", "Served late"),
    Measure("riders", "Riders"),
    Measure("shared_share", "Rides shared", share),
    Measure("mean_wait_s", "Mean wait", minutes),
    Measure("median_wait_s", "Median wait", minutes),
    Measure("p90_wait_s", "Nine in ten wait at most", minutes),
    Measure("p95_wait_s", "95th-percentile wait", minutes),
    Measure("mean_delay_s", "Mean delay", minutes),
    Measure("p90_delay_s", "Nine in ten are delayed at most", minutes),
    Measure("mean_walk_m", "Mean walk, both ends", lambda metres: f"{metres:,.0f} m"),
    Measure("walked_share", "Rides with a walk", share),
    Measure("vehicle_km", "Distance driven", km),
    Measure("empty_km", "Driven empty", km),
    Measure("empty_share", "Share driven empty", share),
    Measure("km_per_rider", "Distance per ride", km),
    Measure("vehicle_hours", "Vehicle hours", lambda hours: f"{hours:,.1f}"),
    Measure("riders_per_vehicle_hour", "Riders per vehicle hour", lambda n: f"{n:,.2f}"),
    Measure("income", "Fares", money),
    Measure("cost", "Cost", money),
    Measure("cost_per_rider", "Cost per rider", money),
    Measure("profit", "Profit", money),
    Measure("mean_set_size", "Vehicles in a vehicle's connected set", lambda n: f"{n:,.1f}"),
    Measure("messages", "Radio messages"),
    Measure("message_bytes", "Radio data", size),
)
WALKING = ("mean_walk_m", "walked_share")
"""The figures that only a run with `max_walk` has."""
MEASURES = {measure.name: measure for measure in _FLEET}
