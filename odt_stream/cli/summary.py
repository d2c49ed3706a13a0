"""A run's summary as the short table that ends a command."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

from odt_stream.terminal.output import show_json, show_table

if TYPE_CHECKING:
    from odt_stream.runtime.storage.run_folder import RunFolder

_Summary = Mapping[str, Any]
_Rows = Iterator[tuple[str, str]]


def show_summary(summary: _Summary, folder: "RunFolder", json: bool) -> None:
    if json:
        show_json(summary)
        return
    rows = [*_requests(summary), *_services(summary), *_fleet(summary)]
    rows.append(("Run folder", str(folder.path)))
    if folder.report.exists():
        rows.append(("Report", str(folder.report)))
    show_table(rows)


def _requests(summary: _Summary) -> _Rows:
    unfinished = summary["unfinished"]
    yield "Requests", f"{summary['requests']:,}"
    if unfinished:
        yield "Unfinished", f"{unfinished:,}, which the share served leaves out"
    yield "Served", f"{summary['served']:,} ({summary['served_share']:.1%})"
    if summary["late"]:
        yield "Late", f"{summary['late']:,} of the served"
    others = {
        "Rejected": summary["rejected"],
        "Cancelled": summary["cancelled"] - unfinished,
        "No-show": summary["no_show"],
        "Invalid": summary["invalid"],
    }
    parts = {
        "Rejected": (summary.get("parties_by_transit"), "parties who stay on public transport"),
        "Cancelled": (summary.get("cancelled_by_travellers"), "travellers' changes of plan"),
    }
    for label, requests in others.items():
        if requests:
            some, cause = parts.get(label, (0, ""))
            yield label, f"{requests:,}" + (f" ({cause}: {some:,})" if some else "")
    if summary["served"]:
        yield "Mean wait", f"{summary['mean_wait_s']:,.0f} s"
        yield "Mean delay", f"{summary['mean_delay_s']:,.0f} s"


def _services(summary: _Summary) -> _Rows:
    if "parties" in summary:
        ways = ("by_taxi", "by_transit", "unreachable")
        yield "Feeder's parties", _breakdown(summary, "parties", ways)
    if "travellers" in summary:
        fates = ("arrived", "late", "stranded", "impossible", "invalid")
        yield "Travellers", _breakdown(summary, "travellers", fates)
        yield "Changes of plan", f"{summary['plan_changes']:,}"
    if "carpools" in summary:
        trips = f"{summary['carpool_offers']:,} offers and {summary['carpool_requests']:,} requests"
        yield "Carpools", f"{summary['carpools']:,}, of {trips}"


def _breakdown(summary: _Summary, whole: str, parts: tuple[str, ...]) -> str:
    counts = [f"{n:,} {p.replace('_', ' ')}" for p in parts if (n := summary[f"{whole}_{p}"])]
    return f"{summary[whole]:,}: {', '.join(counts)}".removesuffix(": ")


def _fleet(summary: _Summary) -> _Rows:
    yield "Driven", f"{summary['vehicle_km']:,.1f} km ({summary['empty_km']:,.1f} empty)"
    yield "Profit", f"{summary['profit']:,.2f}"
    yield "Messages", f"{summary['messages']:,}"
    if "solves" in summary:
        yield "Solved to optimality", f"{summary['solves_optimal']:,} of {summary['solves']:,}"
    if "speed" in summary:
        yield "Speed", f"{summary['speed']:,.1f} times real time"
