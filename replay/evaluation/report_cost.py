"""What the report adds to a run.

Its share is below the noise between two replays, so its two parts are timed by themselves, on the
entries of the replay that they are compared with.
"""

import argparse
import time
import tracemalloc
from collections.abc import Sequence

from odt_stream.demo.town import demo_world
from odt_stream.evaluation.operator_figures import OperatorFigures
from odt_stream.evaluation.report.page import write_report
from odt_stream.evaluation.report.statistics import RunStatistics
from odt_stream.protocol.message import Message
from odt_stream.runtime.opening import open_world
from odt_stream.runtime.storage.run_folder import RunFolder
from odt_stream.scenario.world import World
from odt_stream.services import SERVICES
from replay.harness.data import manhattan_job
from replay.harness.runs import replayed
from replay.harness.tables import print_table

Entries = Sequence[tuple[int, Message, bytes]]


def fold(folder: RunFolder, entries: Entries) -> RunStatistics:
    stats = RunStatistics(folder.header, folder.settings, folder.streets)
    for entry in entries:
        stats.add(*entry)
    return stats


def held_mb(folder: RunFolder, entries: Entries) -> float:
    tracemalloc.start()
    stats = fold(folder, entries)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del stats
    return held / 1e6


def measure(name: str, world: World) -> list[str]:
    with replayed(world) as (summary, folder):
        entries, figures = (
            list(folder.entries_with_lines()),
            OperatorFigures(folder.header, folder.settings),
        )
        fold(folder, [])
        start_s = time.process_time()
        for at_ms, message, _ in entries:
            figures.add_entry(at_ms, message)
        summary_s = time.process_time()
        stats = fold(folder, entries)
        folded_s = time.process_time()
        write_report(folder.report, {name: stats})
        page_s = time.process_time() - folded_s
        fold_s = (folded_s - summary_s) - (summary_s - start_s)
        return [
            name,
            f"{summary['cpu_s']:.2f} s",
            f"{fold_s:.3f} s",
            f"{page_s:.3f} s",
            f"{(fold_s + page_s) / summary['cpu_s']:.1%}",
            f"{held_mb(folder, entries[: len(entries) // 2]):.1f} MB",
            f"{held_mb(folder, entries):.1f} MB",
            f"{folder.report.stat().st_size / 1000:.0f} kB",
        ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    job = manhattan_job()
    with replayed(demo_world({}, SERVICES)):
        pass  # loads the kernels
    worlds = {
        "Demo town": demo_world({}, SERVICES),
        "Manhattan": open_world(None, job, SERVICES),
        "Manhattan, 250 m range": open_world(None, job | {"range": 250}, SERVICES),
    }
    heads = ("Run", "Replay", "Fold", "Page", "Share", "Held halfway", "Held at the end", "File")
    print_table(heads, (measure(name, world) for name, world in worlds.items()))


if __name__ == "__main__":
    main()
