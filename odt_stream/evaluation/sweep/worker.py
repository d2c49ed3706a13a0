"""What a worker does, whether it is a local process or part of a cluster."""

import tempfile
import threading
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple, Self

from odt_stream.evaluation.measures import Summary
from odt_stream.evaluation.runs import replay, summarise
from odt_stream.evaluation.sweep.cell import Cell
from odt_stream.evaluation.sweep.worlds import Worlds
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.world import World

# A router has scratch space, so the threads of a cluster's worker must take turns with it.
_router_lock = threading.Lock()


class Job(NamedTuple):
    """All that a worker needs but the cell. It reads no file of the user's."""

    worlds: Worlds
    keep_runs: bool
    version: str


class Result(NamedTuple):
    summary: Summary
    files: dict[str, bytes]
    """The run folder, if it is to be kept."""


class Failure(NamedTuple):
    cause: str

    @classmethod
    def of(cls, error: BaseException) -> Self:
        return cls(f"{type(error).__name__}: {error}")


def run_cell(job: Job, cell: Cell) -> Result | Failure:
    if (own := version("odt-stream")) != job.version:
        return Failure(f"the worker has odt-stream {own}, and the sweep has {job.version}")
    try:
        with _router_lock:
            world = job.worlds.world(cell)
            return _recorded(world, cell.name) if job.keep_runs else Result(summarise(world), {})
    except Exception as error:
        return Failure.of(error)


def _recorded(world: World, name: str) -> Result:
    with tempfile.TemporaryDirectory(prefix="odt-") as scratch:
        folder = RunFolder(Path(scratch) / name, world.services)
        summary = replay(world, folder)
        return Result(summary, {file.name: file.read_bytes() for file in folder.path.iterdir()})
