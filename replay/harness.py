"""Data and tables for the scripts in this folder.

It imports nothing large, because a child process's peak memory starts at its parent's.
"""

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

MANHATTAN_TERMS = {"max_wait": 300, "max_delay": 600, "dwell": 0}


def data_folder(name: str) -> Path:
    root = os.environ.get("ODT_DATA")
    if not root or not (Path(root) / name).is_dir():
        print(f"Set ODT_DATA to the folder that holds {name}/.", file=sys.stderr)
        sys.exit(2)
    return Path(root) / name


def verdict(found: Sequence[str]) -> str:
    return f"FAILED: {found[0]}" if found else "passed"


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """In Markdown, a row at a time."""
    print("| " + " | ".join(header) + " |\n" + "|---" * len(header) + "|", flush=True)
    for row in rows:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
