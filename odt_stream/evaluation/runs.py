"""Runs a world, and fills a run folder as it goes."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from odt_stream.evaluation.csv_files import write_csv
from odt_stream.evaluation.figures import Figures
from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.operator_figures import OperatorFigures
from odt_stream.evaluation.outcomes import Outcome, requests_writer
from odt_stream.evaluation.report.page import write_report
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.protocol.journal import FORMAT, Header, entry_line
from odt_stream.protocol.message import Message
from odt_stream.runtime.scheduler import EventScheduler
from odt_stream.runtime.storage.recorder import Recorder
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.runtime.virtual import run_virtual
from odt_stream.scenario.agents import all_agents
from odt_stream.scenario.world import World


@dataclass
class Watcher:
    """How a caller follows a run, and stops it."""

    on_progress: Callable[[int, int], None] = lambda ended, now_ms: None
    should_stop: Callable[[], bool] = lambda: False
    on_start: Callable[[], None] = lambda: None


def replay(
    world: World, folder: RunFolder, watcher: Watcher | None = None, hosts: int | None = None
) -> Summary:
    watcher = watcher or Watcher()
    with recording(world, folder, watcher, hosts) as (scheduler, summary):
        run_virtual(scheduler, watcher.should_stop)
    return summary


def summarise(world: World) -> Summary:
    """Replay for the summary alone. Nothing is encoded or written."""
    figures = OperatorFigures(header_of(world), world.settings)
    recorder = Recorder(figures.add_entry, world.services)
    run_virtual(EventScheduler([*all_agents(world), recorder], world.start_ms))
    figures.finish()
    return figures.summary()


@contextmanager
def recording(
    world: World, folder: RunFolder, watcher: Watcher, hosts: int | None
) -> Iterator[tuple[EventScheduler, Summary]]:
    """The summary is filled in and saved when the run ends, however it ends."""
    summary: Summary = {}
    header, with_report = header_of(world), world.settings.report
    with (
        folder.begin(header, world) as journal,
        requests_writer(folder.requests) as write_request,
    ):

        def on_outcome(outcome: Outcome) -> None:
            write_request(outcome)
            watcher.on_progress(figures.ended, scheduler.now_ms)

        def record(at_ms: int, message: Message) -> None:
            line = entry_line(at_ms, message)
            journal.write(line)
            if with_report:
                stats.add(at_ms, message, line)
            else:
                figures.add_entry(at_ms, message)

        stats = RunStatistics(header, world.settings, world.router.streets, on_outcome)
        figures, stats.zones, stats.chargers = stats.figures, world.coverage.zones, world.chargers
        if not with_report:
            figures = OperatorFigures(header, world.settings, on_outcome)
        scheduler = EventScheduler(
            [*all_agents(world, hosts), Recorder(record, world.services)], world.start_ms
        )
        watcher.on_start()
        try:
            yield scheduler, summary
        finally:
            figures.finish()
            summary |= figures.summary()
            write_results(folder, figures, summary)
    if with_report:
        write_report(folder.report, {folder.name: stats})


def write_results(folder: RunFolder, figures: Figures, summary: Summary) -> None:
    """The files that can be written only once the run has ended, but for the report."""
    for service in figures.services:
        if service.table and service.summary():
            write_csv(folder.path / service.table, service.columns.split(","), service.rows())
    folder.summary.write_text(json.dumps(summary, indent=2) + "\n")


def header_of(world: World) -> Header:
    settings, days, fleet = world.settings.as_json(), world.demand.calendar, list(world.fleet)
    is_open = world.stays_open or bool(world.live and world.rules.resilient)
    return Header(FORMAT, world.start_ms, days.midnight, settings, fleet, days.zone_name, is_open)
