"""Random street graphs, and their fastest paths by NetworkX."""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from odt_stream.network.roads.streets import Edges, Streets

_TIME = 10**9  # one weight that orders by time, and then by length


@st.composite
def street_graphs(draw, max_nodes=9, connected=False):
    """Few distinct weights, so that ties are common."""
    nodes = draw(st.integers(2, max_nodes))
    node, weight = st.integers(0, nodes - 1), st.integers(1, 4)
    ends = draw(st.lists(st.tuples(node, node), min_size=1, max_size=3 * nodes))
    if connected:
        ends += [(n, (n + 1) % nodes) for n in range(nodes)]
    edges = [(a, b, draw(weight) * 20_000, draw(weight) * 10_000) for a, b in ends]
    x, y = np.arange(nodes, dtype=float), np.arange(nodes) % 3.0
    ids = [f"n{n}" for n in range(nodes)]
    return Streets(ids, x, y, Edges.build(nodes, *np.array(edges).T))


def fastest(streets):
    """{(from id, to id): (milliseconds, centimetres)} for every pair that has a path."""
    graph = nx.DiGraph()
    graph.add_nodes_from(streets.ids)
    edges = streets.edges
    for a, b, time_ms, length_cm in zip(
        edges.tails(), edges.head, edges.time_ms, edges.length_cm, strict=True
    ):
        graph.add_edge(streets.ids[a], streets.ids[b], weight=int(time_ms) * _TIME + int(length_cm))
    return {
        (a, b): divmod(weight, _TIME)
        for a, row in nx.all_pairs_dijkstra_path_length(graph)
        for b, weight in row.items()
    }


def edge_table(streets):
    edges = streets.edges
    columns = (edges.tails(), edges.head, edges.time_ms, edges.length_cm)
    rows = zip(*(column.tolist() for column in columns), strict=True)
    return {(a, b): (time_ms, length_cm) for a, b, time_ms, length_cm in rows}


@st.composite
def restricted(draw, graphs):
    """Streets with some banned runs of nodes, and some nodes that may not be passed through."""
    streets = draw(graphs)
    table, bans = edge_table(streets), []
    for _ in range(draw(st.integers(0, 6)) if table else 0):
        way = list(draw(st.sampled_from(sorted(table))))
        for _ in range(draw(st.integers(1, 3))):
            if onward := [b for a, b in sorted(table) if a == way[-1]]:
                way.append(draw(st.sampled_from(onward)))
        bans += [tuple(way)] if len(way) > 2 else []
    stop_only = draw(st.lists(st.integers(0, len(streets.ids) - 1), max_size=1))
    return replace(streets, banned_turns=bans, stop_only=stop_only)


def earliest_arrivals(streets, start, leave_ms, drive_ms):
    """{node: arrival}, by relaxing every (last four nodes) until nothing improves.

    `drive_ms(a, b, enter_ms)` is an edge's time, or None if it is closed.
    """
    best, changed = {(start,): leave_ms}, True
    while changed:
        changed = False
        for (way, at_ms), (a, b) in product(list(best.items()), edge_table(streets)):
            longer = (*way, b)
            if a != way[-1] or (len(way) > 1 and a in streets.stop_only):
                continue
            banned = any(longer[-len(ban) :] == ban for ban in streets.banned_turns)
            time_ms = None if banned else drive_ms(a, b, at_ms)
            if time_ms is not None and at_ms + time_ms < best.get(longer[-4:], math.inf):
                best[longer[-4:]], changed = at_ms + time_ms, True
    nodes = {way[-1] for way in best}
    return {node: min(at for way, at in best.items() if way[-1] == node) for node in nodes}


def paced_ms(usual_ms, changes, enter_ms):
    """An edge's time in exact fractions, given its {moment: new time}."""
    at_ms, left = Fraction(enter_ms), Fraction(1)
    while True:
        pace = ([usual_ms] + [changes[m] for m in sorted(changes) if m <= at_ms])[-1]
        until = min((moment for moment in changes if moment > at_ms), default=math.inf)
        if at_ms + left * pace <= until:
            return math.ceil(at_ms + left * pace - enter_ms)
        at_ms, left = until, left - Fraction(until - at_ms) / pace
