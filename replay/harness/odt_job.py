"""Replays the settings given as JSON, and prints what start-up and the run cost, as JSON.

It runs in a process of its own, so that peak memory is that of one run.
"""

import json
import sys
import time
from dataclasses import replace

from odt_stream.runtime.opening import open_world
from odt_stream.services import SERVICES
from replay.harness.runs import replayed

_WARM_UP_REQUESTS = 20


def main() -> None:
    world = open_world(None, json.loads(sys.argv[1]) | {"report": False}, SERVICES)
    # Compiled kernels are read from disk on first use, which belongs to start-up.
    few = replace(world.demand, bookings=world.demand.bookings[:_WARM_UP_REQUESTS], bad_rows=[])
    with replayed(replace(world, demand=few)):
        startup_s = time.process_time()
    with replayed(world) as (summary, _):
        print(json.dumps(summary | {"startup_s": startup_s, "run_s": summary["cpu_s"]}))


if __name__ == "__main__":
    main()
