"""A run's summary as the short table that ends a command."""

from collections.abc import Iterator

from odt_stream.evaluation.energy_figures import ENERGY_MEASURES
from odt_stream.evaluation.extension import Subtotal, results_extensions
from odt_stream.evaluation.measures import MEASURES, STATUSES, WALKING, Summary, share
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.terminal.output import show_json, show_table

_Rows = Iterator[tuple[str, str]]


def show_summary(summary: Summary, folder: RunFolder, json: bool) -> None:
    if json:
        show_json(summary)
        return
    services = [kind for kind in results_extensions(folder.services) if kind.is_in(summary)]
    rows = list(_requests(summary, [each for kind in services for each in kind.subtotals]))
    rows += [*(row for kind in services for row in kind.printed(summary)), *_fleet(summary)]
    rows.append(("Run folder", str(folder.path)))
    if folder.report.exists():
        rows.append(("Report", str(folder.report)))
    show_table(rows)


def _requests(summary: Summary, subtotals: list[Subtotal]) -> _Rows:
    unfinished = summary["unfinished"]
    yield "Requests", f"{summary['requests']:,}"
    if unfinished:
        yield "Unfinished", f"{unfinished:,}, which the share served leaves out"
    yield "Served", f"{summary['served']:,} ({summary['served_share']:.1%})"
    if late := summary["late"]:
        how = f"{share(late / summary['served'])}), by up to {summary['max_late_s']:,.0f} s"
        yield "LATE", f"{late:,} of the served ({how}. odt audit checks why."
    for status, label in STATUSES.items():
        requests = summary[status] - (unfinished if status == "cancelled" else 0)
        if requests and status != "served":
            own = [(s.label, summary[s.figure]) for s in subtotals if s.status == status]
            yield label, f"{requests:,}" + "".join(f" ({cause}: {n:,})" for cause, n in own if n)
    if summary["served"]:
        yield "Mean wait", f"{summary['mean_wait_s']:,.0f} s"
        yield "Median wait", f"{summary['median_wait_s']:,.0f} s"
        yield "95th-percentile wait", f"{summary['p95_wait_s']:,.0f} s"
        yield "Mean delay", f"{summary['mean_delay_s']:,.0f} s"
        yield "Rides shared", share(summary["shared_share"])
        for name in WALKING:
            if name in summary:
                yield MEASURES[name].label, MEASURES[name].text(summary[name])


def _fleet(summary: Summary) -> _Rows:
    yield "Driven", f"{summary['vehicle_km']:,.1f} km ({summary['empty_km']:,.1f} empty)"
    for name in ("vehicle_hours", "riders_per_vehicle_hour", "cost_per_rider"):
        if summary[name] is not None:
            yield MEASURES[name].label, MEASURES[name].text(summary[name])
    yield from ((m.label, m.text(summary[m.name])) for m in ENERGY_MEASURES if m.name in summary)
    yield "Profit", f"{summary['profit']:,.2f}"
    yield "Messages", f"{summary['messages']:,}"
    if "reports_refused" in summary:
        yield "Reports refused", f"{summary['reports_refused']:,}, of rides that were not held"
    if "solves" in summary:
        yield "Solved to optimality", f"{summary['solves_optimal']:,} of {summary['solves']:,}"
    if "speed" in summary:
        yield "Speed", f"{summary['speed']:,.1f} times real time"
