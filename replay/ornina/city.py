"""A city, demand and fleets to the ORNInA paper's description. Its own map is not published.

Run this to write the files of scenario.toml afresh.
"""

import argparse
import csv
import math
import random
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from pathlib import Path

import networkx as nx
from scipy.spatial import Delaunay

from odt_stream.model.request import Booking
from odt_stream.model.vehicle import Vehicle

FOLDER = Path(__file__).parent

SOURCES, ROADS, STEP_M, CYCLES = 40, 71, 40, 300

# The paper leaves these open.
CYCLE_MS = 4_000
SIDE_M, MIN_APART_M = 2_000, 260  # Sources out of range of each other keep sets small, as there.
SEATS = 4
NOTICE_CYCLES = (5, 25)
WINDOW_CYCLES = (10, 50)


def road_map() -> nx.Graph:
    """Scattered sources, joined by a spanning tree and then the shortest roads that cross none."""
    dice = random.Random("map")
    points: list[tuple[float, float]] = []
    while len(points) < SOURCES:
        point = dice.uniform(0, SIDE_M), dice.uniform(0, SIDE_M)
        if all(math.dist(point, other) >= MIN_APART_M for other in points):
            points.append(point)
    pairs = nx.Graph()
    pairs.add_nodes_from((source, {"at": point}) for source, point in enumerate(points))
    for triangle in Delaunay(points).simplices.tolist():
        for a, b in combinations(sorted(triangle), 2):
            pairs.add_edge(a, b, weight=math.dist(points[a], points[b]))
    roads = nx.minimum_spanning_tree(pairs)
    others = sorted(pairs.edges - roads.edges, key=lambda pair: pairs.edges[pair]["weight"])
    roads.add_edges_from(others[: ROADS - len(roads.edges)])
    return roads


def bookings(seed: int) -> list[Booking]:
    """In each cycle 0, 1 or 2 requests, between sources chosen uniformly."""
    dice = random.Random(f"{seed}:demand")
    made: list[Booking] = []
    for cycle in range(1, CYCLES + 1):
        for _ in range(dice.randint(0, 2)):
            origin, destination = dice.sample(range(SOURCES), 2)
            opens = cycle + dice.randint(*NOTICE_CYCLES)
            booking = Booking(
                len(made),
                f"r{len(made)}",
                cycle * CYCLE_MS,
                f"s{origin}",
                f"s{destination}",
                earliest_pickup_ms=opens * CYCLE_MS,
                latest_pickup_ms=(opens + dice.randint(*WINDOW_CYCLES)) * CYCLE_MS,
            )
            made.append(booking)
    return made


def fleet(seed: int, size: int) -> list[Vehicle]:
    """At random sources. With one seed, a larger fleet contains every smaller one."""
    dice = random.Random(f"{seed}:fleet")
    return [Vehicle(f"v{n:02}", f"s{dice.randrange(SOURCES)}", SEATS) for n in range(size)]


def write_scenario() -> None:
    """Each road is cut into steps that count as 40 m and take one cycle."""
    roads = road_map()
    nodes = {f"s{source}": point for source, point in roads.nodes(data="at")}
    edges = []
    for a, b in sorted(roads.edges):
        start, end = nodes[f"s{a}"], nodes[f"s{b}"]
        steps = round(math.dist(start, end) / STEP_M)
        inner = {f"{a}-{b}-{n}": _between(start, end, n / steps) for n in range(1, steps)}
        nodes |= inner
        for tail, head in pairwise([f"s{a}", *inner, f"s{b}"]):
            edges += [(*ends, STEP_M, CYCLE_MS // 1000) for ends in ((tail, head), (head, tail))]
    _write("network/nodes.csv", "id,x,y", ((n, round(x), round(y)) for n, (x, y) in nodes.items()))
    _write("network/edges.csv", "from,to,length_m,travel_time_s", edges)
    _write("fleet.csv", "id,start,capacity", ((v.id, v.start, v.capacity) for v in fleet(0, 20)))
    _write(
        "demand.csv",
        "id,origin,destination,time,earliest_pickup,latest_pickup",
        (
            [b.id, b.origin, b.destination]
            + [ms // 1000 for ms in (b.time_ms, b.earliest_pickup_ms, b.latest_pickup_ms)]
            for b in bookings(0)
        ),
    )


def _between(a: Sequence[float], b: Sequence[float], share: float) -> tuple[float, float]:
    return a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share


def _write(name: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    path = FOLDER / name
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header.split(","), *rows])


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    write_scenario()
