"""Random street graphs, and their fastest paths by NetworkX."""

import networkx as nx
import numpy as np
from hypothesis import strategies as st

from odt_stream.network.streets import Edges, Streets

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
    zeros = np.zeros(nodes)
    ids = [f"n{n}" for n in range(nodes)]
    return Streets(ids, zeros, zeros, Edges.build(nodes, *np.array(edges).T))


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
