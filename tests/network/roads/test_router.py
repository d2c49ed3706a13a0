import pickle
from itertools import pairwise, product

import numba
import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from odt_stream.demo.town import town_streets
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.model.units import NEVER
from odt_stream.network.roads.paths import at_least_ms, estimate_ms
from odt_stream.network.roads.profile import Profile
from odt_stream.network.roads.router import Router
from oracles.graphs import (
    earliest_arrivals,
    edge_table,
    fastest,
    paced_ms,
    restricted,
    street_graphs,
)

MOMENT = st.integers(0, 12).map(lambda n: n * 15_000)
PACE = st.integers(1, 9).map(lambda n: n * 11_000)


@st.composite
def changing_streets(draw):
    """A router with bans, traffic and updates; and the time of each edge, worked out plainly."""
    streets = draw(restricted(street_graphs(max_nodes=6)))
    table, ids = edge_table(streets), streets.ids
    pairs, edge = list(table), st.integers(0, max(len(table) - 1, 0))
    changes = draw(st.lists(st.tuples(edge, MOMENT, PACE), max_size=10 * bool(table)))
    updates = draw(st.dictionaries(edge, st.none() | PACE, max_size=2 * bool(table)))
    span_ms = draw(st.sampled_from([(-NEVER, NEVER), (30_000, 60_000), (0, 0)]))

    def drive_ms(a, b, enter_ms):
        number = pairs.index((a, b))
        if number in updates:
            return updates[number]
        return paced_ms(table[a, b][0], {m: t for e, m, t in changes if e == number}, enter_ms)

    router = Router(streets, Profile.build(len(table), *np.reshape(changes, (-1, 3)).T), span_ms)
    news = [
        EdgeUpdate(ids[pairs[e][0]], ids[pairs[e][1]], t, t is None) for e, t in updates.items()
    ]
    return router.under(news), drive_ms


@given(street_graphs())
def test_times_and_lengths_equal_dijkstra_by_networkx(streets):
    router, expected = Router(streets), fastest(streets)
    for a, b in product(streets.ids, repeat=2):
        path = router.path(streets.index[a], streets.index[b])
        assert router.direct(streets.index[a], streets.index[b]) == expected.get((a, b))
        if a != b:
            assert (path and (path.times_ms[-1], sum(path.lengths_cm))) == expected.get((a, b))


def test_a_towns_times_equal_dijkstra_by_scipy():
    streets = town_streets()
    first, head, time_ms, _ = streets.edges
    starts = range(0, len(streets.ids), 37)
    expected = dijkstra(
        csr_array((time_ms, head, first), shape=(len(streets.ids),) * 2), indices=starts
    )
    router = pickle.loads(pickle.dumps(Router(streets)))
    found = [
        [(router.direct(a, b) or [np.inf])[0] for b in range(len(streets.ids))] for a in starts
    ]
    assert found == expected.tolist()


@settings(max_examples=150)
@given(changing_streets(), MOMENT)
def test_paths_obey_bans_traffic_and_updates_and_none_arrives_sooner(world, leave_ms):
    router, drive_ms = world
    streets = router.streets
    for a in range(len(streets.ids)):
        arrivals = earliest_arrivals(streets, a, leave_ms, drive_ms)
        for b in set(range(len(streets.ids))) - {a}:
            path, direct = router.path(a, b, leave_ms), router.direct(a, b, leave_ms)
            assert (direct and leave_ms + direct[0]) == arrivals.get(b)
            assert (path and path.times_ms[-1]) == arrivals.get(b)
            if path:
                nodes = [a, *(router.node[vertex] for vertex in path.vertices)]
                times_ms = [leave_ms, *path.times_ms]
                assert nodes[-1] == b
                assert router.vertex_after(nodes) == path.vertices[-1]
                for (u, v), (enter_ms, exit_ms) in zip(
                    pairwise(nodes), pairwise(times_ms), strict=True
                ):
                    assert exit_ms - enter_ms == drive_ms(u, v, enter_ms)


@numba.njit
def bound_and_estimate(roads, start, end, at_ms):
    return at_least_ms(roads, start, end, at_ms), estimate_ms(roads, start, end, at_ms)


@given(changing_streets(), MOMENT)
def test_landmarks_never_overestimate(world, at_ms):
    router, _ = world
    for start, end in product(range(len(router.node)), range(len(router.streets.ids))):
        bound_ms, time_ms = bound_and_estimate(router.roads, start, end, at_ms)
        assert bound_ms <= time_ms


@given(changing_streets(), MOMENT)
def test_leaving_later_never_arrives_earlier_and_just_in_time_is_the_last_moment(world, slack_ms):
    router, _ = world
    if router.direct(0, 1):
        arrivals = [at_ms + router.direct(0, 1, at_ms)[0] for at_ms in range(0, 200_000, 3_333)]
        assert arrivals == sorted(arrivals)
        due_ms = arrivals[0] + slack_ms + 1
        leave_ms = router.path(0, 1, 0, due_ms).leave_ms
        assert leave_ms + router.direct(0, 1, leave_ms)[0] <= due_ms
        assert leave_ms + 1 + router.direct(0, 1, leave_ms + 1)[0] >= due_ms
