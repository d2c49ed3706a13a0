"""Progress bars for reading and for a run, and Ctrl-C to end the run."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rich.console import Console
from rich.markup import escape
from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, TimeElapsedColumn

from odt_stream.evaluation.runs import Watcher
from odt_stream.formats.progress import on_rows_read
from odt_stream.model.calendar import ServiceDays
from odt_stream.terminal.output import printable


def progress_bar(unit: str, clock: ProgressColumn, *labels: str) -> Progress:
    """On stderr, and only if that is a terminal."""
    console = Console(stderr=True)
    columns: list[str | ProgressColumn] = [*labels, BarColumn(), MofNCompleteColumn(), unit, clock]
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


@contextmanager
def reading_files() -> Iterator[None]:
    """The bar shows only once a table has turned out to be long."""
    bar = progress_bar("rows", TimeElapsedColumn(), "{task.description}")
    task = bar.add_task("")

    def on_rows(path: Path, row: int, rows: int) -> None:
        label = f"Reading {escape(printable(path.name))}"
        bar.update(task, completed=row, total=max(row, rows), description=label)
        bar.start()

    token = on_rows_read.set(None if bar.disable else on_rows)
    try:
        yield
    finally:
        on_rows_read.reset(token)
        if bar.live.is_started:
            bar.stop()


@contextmanager
def watching(requests: int | None, days: ServiceDays) -> Iterator[Watcher]:
    """The first Ctrl-C or SIGTERM asks the run to stop. A second one ends the process."""
    bar = progress_bar("requests", TimeElapsedColumn(), "{task.description}")
    task = bar.add_task("", total=requests)
    stopping = threading.Event()

    def on_progress(ended: int, now_ms: int) -> None:
        if not bar.disable:
            bar.update(task, completed=ended, description=days.text(now_ms))

    def on_signal(number: int, frame: object) -> None:
        stopping.set()
        signal.signal(number, signal.SIG_DFL)

    usual = {number: signal.signal(number, on_signal) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        with bar:
            yield Watcher(on_progress, stopping.is_set)
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
