"""Runs cells on a Dask cluster."""

import logging
import uuid
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from odt_stream.evaluation.sweep.cell import Cell
from odt_stream.evaluation.sweep.worker import Failure, Job, Result, run_cell
from odt_stream.model.errors import InputError

log = logging.getLogger(__name__)

_CONNECT_S = 10


@contextmanager
def connected(scheduler: str) -> Iterator[Any]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In a checkout: pip install ".[dask]"') from None
    # It would log a traceback for a lost scheduler, which the sweep reports itself.
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
    try:
        client = Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {scheduler}: {error}.") from None
    with client:
        if not client.nthreads():
            log.info("The scheduler at %s has no workers yet. Waiting for one.", scheduler)
        yield client


def on_cluster(
    job: Job, cells: Sequence[Cell], client: Any
) -> Generator[tuple[Cell, Result | Failure]]:
    """The job is a task of its own: it is sent once, and outlives the workers that hold it."""
    from distributed import as_completed

    shared = client.submit(Job, *job, key=f"odt-job-{uuid.uuid4().hex}")
    futures = {
        client.submit(run_cell, shared, cell, pure=False, priority=-place): cell
        for place, cell in enumerate(cells)
    }
    for future in as_completed(futures, loop=client.loop):
        try:
            answer = future.result()
        except CancelledError:
            log.warning("The scheduler was lost, or it cancelled the sweep.")
            return
        except Exception as error:
            answer = Failure.of(error)
        yield futures.pop(future), answer
        future.release()
