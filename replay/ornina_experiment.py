"""Release 0.1.0's command for `python -m replay.ornina.experiment`."""

import runpy
import sys
from pathlib import Path

if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).parents[1])
    runpy.run_module("replay.ornina.experiment", run_name="__main__", alter_sys=True)
