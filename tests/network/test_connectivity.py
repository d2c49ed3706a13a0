import math
from itertools import combinations

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from odt_stream.network.connectivity import connected_parts

POINT = st.tuples(st.integers(0, 20), st.integers(0, 20), st.sampled_from([0, 3, 5, math.inf]))


@given(st.lists(POINT, min_size=1, max_size=25))
def test_parts_equal_the_components_of_all_pairs_in_mutual_range(points):
    graph = nx.empty_graph(len(points))
    for (i, a), (j, b) in combinations(enumerate(points), 2):
        if math.dist(a[:2], b[:2]) <= min(a[2], b[2]):
            graph.add_edge(i, j)
    expected = [min(nx.node_connected_component(graph, i)) for i in graph]
    assert connected_parts(*np.array(points, float).T.copy()).tolist() == expected
