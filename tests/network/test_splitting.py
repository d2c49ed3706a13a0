import math
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings

from odt_stream.network.roads.snapping import nearest_street
from odt_stream.network.roads.splitting import edge_nodes, split_long_edges
from odt_stream.network.roads.streets import Edges, EdgeShapes, Streets
from odt_stream.network.roads.turns import expand
from oracles.graphs import earliest_arrivals, edge_table, restricted, street_graphs


def split(streets):
    return split_long_edges(replace(streets, no_stopping=np.zeros(len(streets.edges.head), bool)))


def times_from(streets, start):
    graph = expand(streets.edges, streets.banned_turns, streets.stop_only)
    arcs = nx.DiGraph()
    arcs.add_node(start)
    arcs.add_weighted_edges_from(
        zip(graph.edges.tails(), graph.edges.head, graph.edges.time_ms, strict=True)
    )
    found = nx.single_source_dijkstra_path_length(arcs, start)
    return {n: found[v] for n, v in enumerate(graph.arrival) if v in found} | {start: 0}


@settings(max_examples=60)
@given(restricted(street_graphs(max_nodes=5)))
def test_splitting_changes_no_edges_total_and_no_drive_between_the_old_nodes(whole):
    streets, table = split(whole), edge_table(whole)
    pieces = edge_table(streets)
    for (a, b), cost in table.items():
        run = [streets.index[node] for node in edge_nodes(streets, whole.ids[a], whole.ids[b])]
        assert tuple(np.sum([pieces[step] for step in pairwise(run)], axis=0)) == cost
    assert streets.edges.length_cm.max(initial=0) <= 20_000
    for start in range(len(whole.ids)):
        found = {n: ms for n, ms in times_from(streets, start).items() if n < len(whole.ids)}
        assert found == earliest_arrivals(whole, start, 0, lambda a, b, _: table[a, b][0])


def test_an_added_node_gives_no_way_round_a_banned_turn():
    # B is the junction. The way from A to C is on to D, and back: four edges.
    tails, heads = [0, 1, 1, 3], [1, 2, 3, 1]
    edges = Edges.build(4, tails, heads, [60_000] * 4, [50_000] * 4)
    x, y = np.array([[0.0, 500, 500, 1000], [0, 0, 500, 0]])
    streets = split(Streets(list("ABCD"), x, y, edges, banned_turns=[(0, 1, 2)]))
    assert times_from(streets, 0)[2] == 240_000
    assert edge_nodes(streets, "D", "B") == ["D", "B~D~4", "B~D~3", "B~D~2", "B~D~1", "B"]
    assert edge_nodes(streets, "C", "B") == edge_nodes(streets, "A", "Z") == []


def test_the_nearest_street_is_that_of_a_search_of_every_bend():
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, 2000, (2, 12))
    pairs = [(n, (n + 1) % 12) for n in range(12)]
    bends = {pair: rng.uniform(0, 2000, (pair[0] % 3, 2)) for pair in pairs}
    edges = Edges.build(12, *np.array(pairs).T, [1] * 12, [1] * 12)
    streets = Streets(list("ABCDEFGHIJKL"), x, y, edges, shapes=EdgeShapes.build(bends))
    walked = []  # Each half metre of each edge, with its nearer end.
    for pair in pairs:
        steps = pairwise(streets.shape(*pair))
        line = np.vstack([np.linspace(a, b, int(2 * math.dist(a, b))) for a, b in steps])
        walked.append(np.column_stack([line, np.take(pair, np.arange(len(line)) > len(line) / 2)]))
    walked = np.vstack(walked)
    for point in rng.uniform(-200, 2200, (60, 2)):
        apart_m = np.hypot(*(walked[:, :2] - point).T)
        node, distance_m = nearest_street(streets, *point)
        assert distance_m == pytest.approx(apart_m.min(), abs=0.3)
        assert node in walked[apart_m < apart_m.min() + 0.01, 2]
