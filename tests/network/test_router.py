from itertools import pairwise, product

from hypothesis import given

from odt_stream.network.router import Router
from tests.oracles.graphs import fastest, street_graphs


@given(street_graphs())
def test_times_and_lengths_equal_dijkstra_by_networkx(streets):
    router, expected = Router(streets), fastest(streets)
    for a, b in product(streets.ids, repeat=2):
        assert router.direct(streets.index[a], streets.index[b]) == expected.get((a, b))


@given(street_graphs())
def test_a_path_follows_edges_and_adds_up_to_the_fastest_time(streets):
    router, edges = Router(streets), streets.edges
    weights = dict(
        zip(
            zip(edges.tails().tolist(), edges.head.tolist(), strict=True),
            zip(edges.time_ms.tolist(), edges.length_cm.tolist(), strict=True),
            strict=True,
        )
    )
    for a, b in product(range(len(streets.ids)), repeat=2):
        path, direct = router.path(a, b), router.direct(a, b)
        assert (path is None) == (direct is None)
        if path:
            points = [(a, 0, 0), *zip(*path, strict=True)]
            assert points[-1] == (b, *direct)
            for (u, u_ms, u_cm), (v, v_ms, v_cm) in pairwise(points):
                assert weights[u, v] == (v_ms - u_ms, v_cm - u_cm)
