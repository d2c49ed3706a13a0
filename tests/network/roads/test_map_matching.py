import random
from itertools import pairwise

from odt_stream.demo.town import town_streets
from odt_stream.network.roads.map_matching import Matcher
from odt_stream.network.roads.router import Router


def test_noisy_fixes_are_matched_to_the_edge_and_direction_that_were_driven():
    router, dice = Router(town_streets()), random.Random(1)
    streets, right, fixes = router.streets, 0, 0
    for _ in range(6):
        start, end = dice.sample(streets.in_core.nonzero()[0].tolist(), 2)
        matcher = Matcher(router)
        for a, b in pairwise([start, *router.path(start, end).vertices]):
            for share in (0.2, 0.4, 0.6, 0.8):
                x, y = (
                    c[a] + share * (c[b] - c[a]) + dice.gauss(0, 6) for c in (streets.x, streets.y)
                )
                right, fixes = right + (matcher.match(x, y)[:2] == (a, b)), fixes + 1
    assert fixes > 200
    assert right / fixes > 0.95


def test_a_fix_far_from_any_street_is_not_matched():
    assert Matcher(Router(town_streets())).match(1e5, 1e5) is None
