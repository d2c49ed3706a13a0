"""Many seeded storms of faults, each judged by the audit; and Manhattan with 10% message loss.

python replay/faults.py --seeds 1000
"""

import argparse
import os
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import odt_stream as odt
from odt_stream.evaluation.audit import audit
from odt_stream.evaluation.runs import replay
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.services import SERVICES

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.agents.test_faults import stormy_town


def storm(seed):
    with tempfile.TemporaryDirectory() as path:
        folder = RunFolder(Path(path), SERVICES)
        summary = replay(stormy_town(seed), folder)
        found = [violation for check in audit(folder).values() for violation in check]
    return {name: summary[name] for name in ("requests", "served", "late", "unfinished")}, found


def storms(seeds):
    totals, failed = Counter(), 0
    storm(0)  # so that the workers find the kernels compiled
    with ProcessPoolExecutor() as pool:
        for seed, (counts, found) in enumerate(pool.map(storm, range(seeds), chunksize=5)):
            totals.update(counts)
            failed += bool(found)
            if found:
                print(f"seed {seed}: {found[0]}")
    print(f"{seeds - failed} of {seeds} seeds pass the audit: {dict(totals)}")
    return failed


def manhattan(city):
    files = {"network": "network", "demand": "demand.csv", "fleet": "fleet-1000.csv"}
    job = {name: city / file for name, file in files.items()}
    for loss in (0, 0.1):
        run = odt.replay(odt.load(**job, max_wait=300, max_delay=600, dwell=0, hosts=20, loss=loss))
        figures = {name: run.summary[name] for name in ("served_share", "km_per_rider", "late")}
        print(f"Manhattan on 20 hosts, loss {loss:.0%}: {figures}, {len(run.audit())} violations")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    failures = storms(parser.parse_args().seeds)
    if data := os.environ.get("ODT_DATA"):
        manhattan(Path(data) / "manhattan")
    sys.exit(bool(failures))
