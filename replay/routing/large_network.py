"""Routing on a large network: Porto's loads, queries, updates and a whole run beside Manhattan's.

ODT_DATA names a folder with porto/ and manhattan/.
"""

import argparse
import csv
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odt_stream.formats.streets.reader import read_network
from odt_stream.formats.tables.places import snap
from odt_stream.model.cache import cache_folder
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.roads.router import Router
from odt_stream.network.roads.turns import expand
from replay.harness.data import data_folder
from replay.harness.processes import ODT, measure, our_job
from replay.harness.tables import print_table


def loads(extract: Path) -> list[list[str]]:
    """Whole commands, with the kernels already compiled."""
    command = [
        *ODT,
        "route",
        "--network",
        extract,
        "--from",
        "41.146,-8.608",
        "--to",
        "41.153,-8.646",
    ]
    measure(command)
    with tempfile.TemporaryDirectory() as cache:
        (Path(cache) / "kernels").symlink_to(cache_folder() / "kernels")
        first, cached = (measure(command, ODT_CACHE=cache) for _ in range(2))
    return [
        ["`odt route`, first load", f"{first.wall_s:.1f} s"],
        ["`odt route`, cached", f"{cached.wall_s:.1f} s"],
    ]


def against_osrm(router: Router, expected: Path) -> list[str]:
    streets, ratios = router.streets, []
    with expected.open() as table:
        for row in csv.DictReader(table):
            ends = (
                snap(streets, float(row[f"{e}_lat"]), float(row[f"{e}_lon"]), e)
                for e in ("from", "to")
            )
            ratios.append(
                router.direct(*map(streets.index.get, ends))[1] / 100 / float(row["distance_m"])
            )
    error = median(abs(ratio - 1) for ratio in ratios)
    return [
        f"Length of {len(ratios)} routes against OSRM's",
        f"median ratio {median(ratios):.3f}, median error {error:.1%}",
    ]


def queries(router: Router) -> list[str]:
    """Both are called from Python. SciPy is told to stop at the answer's distance."""
    streets = router.streets
    graph = expand(streets.edges, streets.banned_turns, streets.stop_only)
    first, head, time_ms, _ = graph.edges
    matrix = csr_array((time_ms.astype(float), head, first), shape=(len(graph.node),) * 2)
    pairs = np.random.default_rng(0).choice(np.flatnonzero(streets.in_core), (200, 2)).tolist()
    router.path(*pairs[0])
    started_s = time.process_time()
    ours = [router.path(a, b).times_ms[-1] for a, b in pairs]
    path_s = time.process_time() - started_s
    theirs = [
        dijkstra(matrix, indices=a, limit=answer)[graph.arrival[b]]
        for (a, b), answer in zip(pairs, ours, strict=True)
    ]
    scipy_s = time.process_time() - started_s - path_s
    assert ours == theirs
    each = f"{path_s / len(pairs) * 1e6:.0f} µs against {scipy_s / len(pairs) * 1e3:.1f} ms"
    return [
        "A query with its path, against SciPy's Dijkstra",
        f"{each}: {scipy_s / path_s:.0f} times",
    ]


def updates(router: Router) -> list[str]:
    ids, edges = router.streets.ids, router.streets.edges
    chosen, tails = (
        np.random.default_rng(0).choice(len(edges.head), 1000, replace=False),
        edges.tails(),
    )
    batch = [
        EdgeUpdate(ids[tails[e]], ids[edges.head[e]], 3 * int(edges.time_ms[e])) for e in chosen
    ]
    started_s = time.perf_counter()
    router.under(batch)
    return ["1,000 edge updates in force", f"{time.perf_counter() - started_s:.2f} s"]


def runs(extract: Path) -> list[list[str]]:
    city = data_folder("manhattan")
    files = {
        "network": city / "network",
        "demand": city / "demand.csv",
        "fleet": city / "fleet-1000.csv",
    }
    manhattan = our_job(files, {})
    porto = our_job({"network": extract}, {"vehicles": 1000, "synthetic_demand": 10_000})
    ours, theirs = porto["rate"], manhattan["rate"]
    rates = f"{ours:,.0f} against {theirs:,.0f}: {ours / theirs:.2f}"
    return [
        [
            "1,000 vehicles, 10,000 requests: requests per CPU s, against Manhattan",
            rates,
        ],
        [
            "Its peak memory and share served",
            f"{porto['peak_mb']:,.0f} MB, {porto['served_share']:.1%}",
        ],
    ]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    folder = data_folder("porto")
    extract = folder / "streets.osm.pbf"
    rows = loads(extract)
    router = Router(read_network(extract))
    rows += [against_osrm(router, folder / "expected_osrm.csv"), queries(router), updates(router)]
    print_table([f"Porto, {len(router.streets.ids):,} nodes", ""], rows + runs(extract))


if __name__ == "__main__":
    main()
