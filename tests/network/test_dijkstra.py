import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

from odt_stream.network.dijkstra import dijkstra
from odt_stream.network.roads.edges import Edges

NODES = 60


@pytest.mark.parametrize("seed", range(20))
def test_targets_get_scipys_distances_and_no_other_gets_less(seed):
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 9, 150)
    first, head, weight, _ = Edges.build(NODES, *rng.integers(0, NODES, (2, 150)), weights, weights)
    far, targets = rng.choice([12, 1000]), rng.choice(NODES, rng.choice([1, 5, 200]))
    exact = csgraph.dijkstra(csr_array((weight, head, first), (NODES, NODES)), indices=0)
    found = dijkstra((first, head, weight), 0, targets, far)
    assert found[targets].tolist() == np.minimum(exact, far)[targets].tolist()
    assert (found >= np.minimum(exact, far)).all()
