"""Runs cells in processes on this machine.

The standard pools give up all their work, or hang, when a process is killed, as one is when memory
runs out. Here that fails one cell, and another process takes over.
"""

import multiprocessing
import os
import signal
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait

from odt_stream.evaluation.sweep.cell import Cell
from odt_stream.evaluation.sweep.worker import Failure, Job, Result, run_cell


def on_local_cores(
    job: Job, cells: Sequence[Cell], workers: int | None = None
) -> Generator[tuple[Cell, Result | Failure]]:
    waiting = deque(cells)
    busy: dict[Connection, _Worker] = {}
    try:
        while waiting or busy:
            while waiting and len(busy) < (workers or _cores()):
                worker = _Worker(waiting.popleft())
                busy[worker.pipe] = worker
            ready = wait(list(busy))
            for worker in [worker for pipe, worker in busy.items() if pipe in ready]:
                try:
                    answer = worker.pipe.recv()
                    if answer is None:
                        worker.pipe.send(job)
                    else:
                        yield worker.cell, answer
                        if not waiting:
                            busy.pop(worker.pipe).end()
                            continue
                        worker.cell = waiting.popleft()
                    worker.pipe.send(worker.cell)
                except (EOFError, OSError):
                    busy.pop(worker.pipe).end()
                    yield worker.cell, Failure("its process died, perhaps for lack of memory")
    finally:
        for worker in busy.values():
            worker.end()


class _Worker:
    def __init__(self, cell: Cell) -> None:
        context = multiprocessing.get_context("spawn")
        self.cell = cell
        self.pipe, child_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(child_end,), daemon=True)
        self._process.start()
        child_end.close()

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()


def _serve(pipe: Connection) -> None:
    """It asks for the job once it has started, so that all workers can start at once."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(EOFError, OSError):
        pipe.send(None)
        job = pipe.recv()
        while True:
            pipe.send(run_cell(job, pipe.recv()))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
