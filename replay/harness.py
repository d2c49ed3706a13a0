"""What the scripts in this folder share."""

import os
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.runtime.folder import RunFolder
from odt_stream.scenario.world import World

MANHATTAN_TERMS = {"max_wait": 300, "max_delay": 600, "dwell": 0}


def data_folder(name: str) -> Path:
    root = os.environ.get("ODT_DATA")
    if not root or not (Path(root) / name).is_dir():
        print(f"Set ODT_DATA to the folder that holds {name}/.", file=sys.stderr)
        sys.exit(2)
    return Path(root) / name


@contextmanager
def replayed(world: World) -> Iterator[tuple[dict[str, Any], RunFolder]]:
    """A run's summary, with `cpu_s` added, and its folder for as long as that is needed."""
    with tempfile.TemporaryDirectory() as scratch:
        folder, before_s = RunFolder(Path(scratch)), time.process_time()
        summary = replay(world, folder)
        yield summary | {"cpu_s": time.process_time() - before_s}, folder


def violations(folder: RunFolder) -> list[str]:
    return [violation for found in audit(folder).values() for violation in found]


def verdict(found: Sequence[str]) -> str:
    return f"FAILED: {found[0]}" if found else "passed"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row at a time."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
