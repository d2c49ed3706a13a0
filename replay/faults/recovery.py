"""Many seeded fault scenarios, each judged by the audit. Exits with 1 if any fails it."""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from replay.faults.scenarios import fault_scenario
from replay.harness.runs import replayed, violations

COUNTS = "requests", "served", "late", "unfinished"


def outcome(seed: int) -> tuple[dict[str, int], list[str]]:
    with replayed(fault_scenario(seed)) as (summary, folder):
        return {name: summary[name] for name in COUNTS}, violations(folder)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1000)
    seeds, failed = parser.parse_args().seeds, 0
    totals: Counter[str] = Counter()
    outcome(0)  # so that the workers find the kernels compiled
    with ProcessPoolExecutor() as pool:
        for seed, (counts, found) in enumerate(pool.map(outcome, range(seeds), chunksize=5)):
            totals.update(counts)
            if found:
                failed += 1
                print(f"seed {seed}: {found[0]}")
    print(f"{seeds - failed} of {seeds} seeds pass the audit: {dict(totals)}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
