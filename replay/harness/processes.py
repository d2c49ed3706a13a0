"""The time and peak memory of a child process.

This and the data and tables beside it import nothing large, because a child's peak memory starts
at its parent's.
"""

import json
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from replay.harness.data import MANHATTAN_TERMS

ODT = [sys.executable, "-m", "odt_stream"]


class Usage(NamedTuple):
    stdout: str
    wall_s: float
    cpu_s: float
    peak_mb: float


def measure(command: Sequence[object], **environment: str) -> Usage:
    before_s = time.monotonic()
    with subprocess.Popen(
        list(map(str, command)), stdout=subprocess.PIPE, text=True, env=os.environ | environment
    ) as child:
        stdout = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    if status:
        sys.exit(f"This failed: {' '.join(map(str, command))}")
    peak_mb = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return Usage(stdout, time.monotonic() - before_s, usage.ru_utime + usage.ru_stime, peak_mb)


def job(command: Sequence[object]) -> dict[str, Any]:
    usage = measure(command)
    return json.loads(usage.stdout) | {"peak_mb": usage.peak_mb}


def our_job(files: dict[str, Path], settings: dict[str, str]) -> dict[str, Any]:
    values = json.dumps(files | MANHATTAN_TERMS | settings, default=str)
    return job([sys.executable, "-m", "replay.harness.odt_job", values])


def python_with(requirement: str, folder: Path) -> Path:
    """The Python of an environment that holds another program, as `name==version`."""
    python, name = folder / "bin" / "python", requirement.partition("==")[0]
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    check = f"from importlib.metadata import version; print('{name}==' + version('{name}'))"
    found = subprocess.run([python, "-c", check], capture_output=True, text=True).stdout.strip()
    if found != requirement:
        print(f"Installing {requirement} in {folder}. This may take minutes.", file=sys.stderr)
        measure([python, "-m", "pip", "install", "--quiet", requirement])
    return python
