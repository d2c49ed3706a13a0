"""A progress bar for a run, and Ctrl-C to end it."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, ProgressColumn, TimeElapsedColumn

from odt_stream.evaluation.runs import Watcher
from odt_stream.model.calendar import ServiceDays


def progress_bar(unit: str, clock: ProgressColumn, *labels: str) -> Progress:
    """On stderr, and only if that is a terminal."""
    console = Console(stderr=True)
    columns: list[str | ProgressColumn] = [*labels, BarColumn(), MofNCompleteColumn(), unit, clock]
    return Progress(*columns, console=console, transient=True, disable=not console.is_terminal)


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
