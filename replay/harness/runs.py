"""Runs and audits in a folder that is thrown away."""

import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.world import World
from odt_stream.services import SERVICES


@contextmanager
def replayed(world: World) -> Iterator[tuple[dict[str, Any], RunFolder]]:
    """A run's summary, with `cpu_s` added, and its folder for as long as that is needed."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, before_s = RunFolder(Path(scratch), SERVICES), time.process_time()
        summary = replay(world, folder)
        yield summary | {"cpu_s": time.process_time() - before_s}, folder


def violations(folder: RunFolder) -> list[str]:
    return [violation for found in audit(folder).values() for violation in found]
