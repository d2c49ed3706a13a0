"""Manhattan's first 2,000 requests in replay, and live on Mosquitto and on the embedded broker.

ODT_DATA names a folder with manhattan/. Exits with 1 if an audit fails.
"""

import argparse
import json
import subprocess
import sys
from itertools import islice

from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES
from replay.harness.data import MANHATTAN_TERMS, data_folder
from replay.harness.nodes import Rig
from replay.harness.processes import ODT
from replay.harness.runs import violations
from replay.harness.tables import print_table, verdict

REQUESTS = 2000


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", default="50", help="times real time (50)")
    live = ["live", "--headless", "--speed", parser.parse_args().speed]
    city, rows = data_folder("manhattan").resolve(), []
    files = {"network": city / "network", "fleet": city / "fleet-1000.csv", "demand": "demand.csv"}
    with Rig(**files, **MANHATTAN_TERMS) as rig, (city / "demand.csv").open() as demand:
        (rig.folder / "demand.csv").write_text("".join(islice(demand, REQUESTS + 1)))
        runs = {"Replay": ["replay"], "Mosquitto": [*live, "--broker", rig.url], "Embedded": live}
        for name, command in runs.items():
            out = rig.folder / name
            summary = json.loads(
                subprocess.check_output([*ODT, *command, rig.scenario, "--out", out, "--json"])
            )
            found = verdict(violations(RunFolder(out, SERVICES)))
            rows.append([name, f"{summary['served_share']:.2%}", summary.get("speed", ""), found])
    print_table(["Run", "Served", "Times real time", "Audit"], rows)
    return int(any(row[-1] != verdict([]) for row in rows))


if __name__ == "__main__":
    sys.exit(main())
