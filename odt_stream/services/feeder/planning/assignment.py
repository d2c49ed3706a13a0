"""Chooses at most one trip from each taxi's pool, so that no party is in two.

Public transport takes every party that is left, at that party's own first mile. Its cost is thus a
sum with a term for each party, and its agent need only quote those terms: a taxi that counts what
its trip saves against them has taken that agent's whole UTIL message into account. What remains is
a variable for each taxi, and a constraint between any two whose pools share a party.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import networkx as nx
import numpy as np

from odt_stream.dcop.dpop import CELL_BYTES, dpop, pseudo_tree
from odt_stream.dcop.neighbourhoods import improve
from odt_stream.dcop.partition import Partitioner
from odt_stream.dcop.problem import Factor, Problem, Tally

_MAX_NODES = 100_000
_NEIGHBOURHOOD_BYTES = 2**19
_MOST_OPTIONS = 200
"""For each taxi of a group that is too large to be solved exactly."""


class Option(NamedTuple):
    parties: frozenset[int]
    saving: int


class Assignment(NamedTuple):
    choices: Sequence[int | None]
    """For each taxi, a position in its pool, or None to take nobody."""
    saving: int
    most_saving: int
    """No choice from these pools saves more."""
    inexact_groups: int = 0
    tally: Tally = Tally()


def assign_centrally(pools: Sequence[Sequence[Option]]) -> Assignment:
    """The same pools as one set-partitioning model."""
    rows: dict[int, int] = {}
    columns: list[tuple[int, int | None]] = [(taxi, None) for taxi in range(len(pools))]
    costs, covers = [0] * len(pools), [[taxi] for taxi in range(len(pools))]
    for taxi, pool in enumerate(pools):
        for position, (parties, saving) in enumerate(pool):
            if saving > 0:
                columns.append((taxi, position))
                costs.append(-saving)
                party_rows = [rows.setdefault(p, len(pools) + len(rows)) for p in parties]
                covers.append([taxi, *party_rows])
    if not rows:
        return Assignment([None] * len(pools), 0, 0)
    nobody = range(len(pools))
    chosen, proven = Partitioner(_MAX_NODES).solve(costs, covers, len(pools), len(rows), nobody)
    saving = -sum(costs[column] for column in chosen)
    choices = [position for _, position in sorted(columns[column] for column in chosen)]
    return Assignment(choices, saving, saving if proven else _priced_bound(pools), not proven)


def assign(pools: Sequence[Sequence[Option]], memory_bytes: int) -> Assignment:
    """Each group of taxis that compete is solved apart: exactly, if its tables fit the memory."""
    kept = _undominated(pools)
    options = [[pool[position] for position in own] for pool, own in zip(pools, kept, strict=True)]
    conflicts = nx.Graph(_conflicts(options))
    conflicts.add_nodes_from(taxi for taxi, own in enumerate(options) if own)
    choices: list[int | None] = [None] * len(pools)
    saving = most = inexact = 0
    # Public transport quotes to each taxi that has a pool, and receives its choice.
    quotes = [len({party for option in pool for party in option.parties}) for pool in pools if pool]
    tally = Tally(2 * len(quotes), sum(quotes) + len(quotes), max(quotes, default=0), 2)
    for group in sorted(map(sorted, nx.connected_components(conflicts))):
        part = _assign_group([options[taxi] for taxi in group], memory_bytes)
        for taxi, choice in zip(group, part.choices, strict=True):
            choices[taxi] = None if choice is None else kept[taxi][choice]
        saving, most = saving + part.saving, most + part.most_saving
        inexact, tally = inexact + part.inexact_groups, tally.then(part.tally)
    return Assignment(choices, saving, most, inexact, tally)


def _assign_group(pools: Sequence[Sequence[Option]], memory_bytes: int) -> Assignment:
    constraints = sum((len(pools[a]) + 1) * (len(pools[b]) + 1) for a, b in _conflicts(pools))
    fits = constraints * CELL_BYTES <= memory_bytes
    problem = _problem(pools if fits else [pool[:_MOST_OPTIONS] for pool in pools])
    if fits and pseudo_tree(problem).all_tables * CELL_BYTES <= memory_bytes:
        solution = dpop(problem, memory_bytes)
        most, inexact = -round(solution.cost), False
    else:
        table_bytes = min(memory_bytes // len(pools), _NEIGHBOURHOOD_BYTES)
        solution = improve(problem, dpop(problem, table_bytes), table_bytes)
        most = max(_priced_bound(pools, -round(solution.cost)), -round(solution.cost))
        inexact = True
    choices = [value - 1 if value else None for value in solution.values]
    return Assignment(choices, -round(solution.cost), most, inexact, solution.tally)


def _problem(pools: Sequence[Sequence[Option]]) -> Problem:
    """Value 0 takes nobody, so whatever the others choose, a taxi has a value that is allowed."""
    takes = [_incidence(pool, _parties(pools)) for pool in pools]
    factors = [
        Factor((taxi,), -np.array([0.0, *(option.saving for option in pool)]))
        for taxi, pool in enumerate(pools)
    ]
    for a, b in _conflicts(pools):
        factors.append(Factor((a, b), np.where(takes[a] @ takes[b].T, np.inf, 0)))
    return Problem([len(pool) + 1 for pool in pools], factors)


def _parties(pools: Sequence[Sequence[Option]]) -> dict[int, int]:
    everyone = {party for pool in pools for option in pool for party in option.parties}
    return {party: column for column, party in enumerate(sorted(everyone))}


def _incidence(pool: Sequence[Option], columns: dict[int, int]) -> np.ndarray:
    """Which parties each value takes."""
    takes = np.zeros((len(pool) + 1, len(columns)), np.float32)
    for value, option in enumerate(pool, 1):
        takes[value, [columns[party] for party in option.parties]] = 1
    return takes


def _conflicts(pools: Sequence[Sequence[Option]]) -> list[tuple[int, int]]:
    wanted_by = defaultdict(list)
    for taxi, pool in enumerate(pools):
        for party in {party for option in pool for party in option.parties}:
            wanted_by[party].append(taxi)
    return sorted({pair for taxis in wanted_by.values() for pair in combinations(taxis, 2)})


def _undominated(pools: Sequence[Sequence[Option]]) -> list[list[int]]:
    """The positions in each pool that an optimum may need, greatest saving first.

    A trip is not needed if another of its taxi saves as much, and takes no party that a rival
    wants beyond those that it takes itself. Nor is one that is outbid. Dropping some can do the
    same for a rival's.
    """
    kept = [sorted(range(len(pool)), key=lambda at: -pool[at].saving) for pool in pools]
    before = None
    while kept != before:
        before, kept = kept, []
        wanted = Counter(
            party
            for pool, own in zip(pools, before, strict=True)
            for party in {party for at in own for party in pool[at].parties}
        )
        for pool, own in zip(pools, before, strict=True):
            claims: dict[tuple[int, ...], int] = {}
            for at in own:
                shared = tuple(sorted(party for party in pool[at].parties if wanted[party] > 1))
                subsets = (s for size in range(len(shared) + 1) for s in combinations(shared, size))
                if pool[at].saving > 0 and claims.keys().isdisjoint(subsets):
                    claims[shared] = at
            kept.append(list(claims.values()))
        kept = _not_outbid(pools, kept)
    return kept


def _not_outbid(pools: Sequence[Sequence[Option]], kept: list[list[int]]) -> list[list[int]]:
    """Taxis that save more on the same parties outbid a trip, if one of them is sure to be free.

    That is so when they outnumber the other parties that they want. It leaves few rivals of a large
    fleet that all see the same few parties.
    """
    wants = [{p for at in own for p in pools[taxi][at].parties} for taxi, own in enumerate(kept)]
    bids = sorted((-pools[t][at].saving, t, at) for t, own in enumerate(kept) for at in own)
    better: Counter[frozenset[int]] = Counter()
    elsewhere: dict[frozenset[int], set[int]] = defaultdict(set)
    left: list[list[int]] = [[] for _ in kept]
    for _, taxi, at in bids:
        parties = pools[taxi][at].parties
        if better[parties] <= len(elsewhere[parties]):
            better[parties] += 1
            elsewhere[parties] |= wants[taxi] - parties
            left[taxi].append(at)
    return left


def _priced_bound(pools: Sequence[Sequence[Option]], reached: int = 0) -> int:
    """An upper bound on the saving, from letting taxis overlap at a price for each party.

    Any prices give a bound. These follow the subgradient, with Polyak's step towards `reached`.
    """
    columns = _parties(pools)
    listed = [(taxi, option) for taxi, pool in enumerate(pools) for option in pool]
    width = max(len(option.parties) for _, option in listed)
    padding = [len(columns)] * width
    takes = np.array([([columns[p] for p in o.parties] + padding)[:width] for _, o in listed])
    savings = np.array([option.saving for _, option in listed], float)
    ends = np.cumsum([len(pool) for pool in pools if pool]).tolist()
    prices, least, share = np.zeros(len(columns) + 1), np.inf, 1.0
    for _ in range(300):
        gains = savings - prices[takes].sum(axis=1)
        best = np.array([a + gains[a:b].argmax() for a, b in zip([0, *ends], ends, strict=False)])
        best = best[gains[best] > 0]
        bound = gains[best].sum() + prices.sum()
        least, share = min(least, bound), share * 0.985
        excess = np.bincount(takes[best].ravel(), minlength=len(prices)) - 1.0
        excess[-1], excess[(prices == 0) & (excess < 0)] = 0, 0
        if not excess.any():
            break
        prices = np.maximum(prices + share * (bound - reached) / (excess @ excess) * excess, 0)
    return int(np.ceil(least))
