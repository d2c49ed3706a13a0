"""Runs the cells that a folder lacks, and writes its table and page."""

import logging
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from importlib.metadata import version
from pathlib import Path

from odt_stream.evaluation.csv_files import write_csv
from odt_stream.evaluation.sweep import text
from odt_stream.evaluation.sweep.cell import Cell
from odt_stream.evaluation.sweep.folder import SweepFolder
from odt_stream.evaluation.sweep.page import write_sweep_page
from odt_stream.evaluation.sweep.table import Row, tabulate
from odt_stream.evaluation.sweep.worker import Failure, Job, Result
from odt_stream.evaluation.sweep.worlds import Worlds
from odt_stream.model.errors import writing

log = logging.getLogger(__name__)

Pool = Callable[[Job, Sequence[Cell]], Generator[tuple[Cell, Result | Failure]]]
"""Yields each cell as it ends, in any order."""

_FAILURES_SHOWN = 10


class Sweep:
    def __init__(
        self,
        worlds: Worlds,
        cells: Sequence[Cell],
        path: Path,
        keep_runs: bool = False,
        overwrite: bool = False,
    ) -> None:
        self.cells = cells
        self.folder = SweepFolder(path, worlds, cells, overwrite)
        self.failures: dict[Cell, str] = {}
        self._job = Job(worlds, keep_runs, version("odt-stream"))

    @property
    def missing(self) -> list[Cell]:
        done = self.folder.kept if self._job.keep_runs else self.folder.summaries
        return [cell for cell in self.cells if cell not in done]

    def run(self, pool: Pool, on_end: Callable[[Cell], None] = lambda cell: None) -> None:
        """A failed cell is not written down, so that the next attempt runs it again."""
        with closing(pool(self._job, self.missing)) as answers:
            for cell, answer in answers:
                if isinstance(answer, Failure):
                    self.failures[cell] = answer.cause
                    log.warning("%s failed: %s", cell.name, answer.cause)
                else:
                    self.folder.add(cell, answer)
                on_end(cell)

    def write_results(self, target: float | None = None) -> list[Row]:
        done = self.folder.summaries
        rows = tabulate(self.cells, done)
        with writing(self.folder.path):
            write_csv(self.folder.table, rows[0], rows)
        warnings = [f"{cell.name} failed: {cause}" for cell, cause in self.failures.items()]
        del warnings[_FAILURES_SHOWN:]
        if missing := self.missing:
            warnings.insert(0, text.missing_runs(len(missing), len(self.cells)))
        summaries = [done[cell] for cell in self.cells if cell in done]
        if target and (caveat := text.unservable(summaries, target)):
            log.warning("%s", caveat)
            warnings.append(caveat)
        write_sweep_page(self.folder.page, rows, self.cells, self._job.worlds, target, warnings)
        return rows
