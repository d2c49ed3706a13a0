import random
from itertools import product

from odt_stream.services.feeder.planning.assignment import Option, assign, assign_centrally

PLENTY = 2**28


def random_pools(seed, taxis, size, parties):
    dice = random.Random(seed)
    return [
        [
            Option(
                frozenset(dice.sample(range(parties), dice.randint(1, 3))), dice.randint(-200, 3000)
            )
            for _ in range(dice.randint(0, size))
        ]
        for _ in range(taxis)
    ]


def saving_of(pools, choices):
    """Or nothing if a party rides twice."""
    chosen = [pool[at] for pool, at in zip(pools, choices, strict=True) if at is not None]
    riders = [party for option in chosen for party in option.parties]
    return sum(option.saving for option in chosen) if len(set(riders)) == len(riders) else -1


def test_dpop_equals_the_central_optimum():
    for seed in range(200):
        pools = random_pools(seed, 1 + seed % 8, 10, 3 + seed % 30)
        ours, central = assign(pools, PLENTY), assign_centrally(pools)
        assert ours.inexact_groups == central.inexact_groups == 0
        assert saving_of(pools, ours.choices) == ours.saving == ours.most_saving == central.saving
        assert saving_of(pools, central.choices) == central.saving


def test_dpop_equals_trying_every_choice():
    for pools in (random_pools(seed, 4, 4, 6) for seed in range(40)):
        choices = product(*([None, *range(len(pool))] for pool in pools))
        assert assign(pools, PLENTY).saving == max(saving_of(pools, each) for each in choices)


def test_a_fleet_that_all_want_the_same_few_parties_is_solved_exactly():
    for pools in (random_pools(seed, 150, 6, 3) for seed in range(10)):
        ours = assign(pools, 10**6)
        assert not ours.inexact_groups
        assert saving_of(pools, ours.choices) == assign_centrally(pools).saving


def test_past_the_memory_bound_the_answer_is_allowed_and_says_how_good_it_is():
    for pools in (random_pools(seed, 25, 10, 40) for seed in range(3)):
        ours, best = assign(pools, 10**6), assign_centrally(pools).saving
        assert ours.inexact_groups
        assert ours.tally.largest * 8 <= 10**6
        assert 0.9 * best <= saving_of(pools, ours.choices) == ours.saving <= best
        assert best <= ours.most_saving <= 1.1 * best


def test_only_the_group_that_is_too_large_is_inexact():
    apart = [[Option(frozenset([100]), 5)], [Option(frozenset([100]), 7)]]
    result = assign([*random_pools(0, 25, 10, 40), *apart], 10**6)
    assert (result.inexact_groups, result.choices[-2:]) == (1, [None, 0])
