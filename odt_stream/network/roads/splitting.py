"""Long edges as pieces, so that there is a node to stop at beside any place along them.

The nodes that are added between `A` and `B` are `A~B~1`, `A~B~2` and so on, counted from `A`. The
two directions of a street share them. Every drive between the other nodes stays as it was.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count, pairwise, takewhile

import numpy as np

from odt_stream.model.kernel import Floats
from odt_stream.model.traffic import EdgeUpdate
from odt_stream.network.roads.streets import Edges, EdgeShapes, Streets

LONGEST_PIECE_CM = 10_000
_LONGEST_WHOLE_CM = 20_000
"""Splitting shorter edges too would make a city's graph half as large again."""
_SAME_POINT_M = 1

_Ends = tuple[int, int]


def split_long_edges(streets: Streets) -> Streets:
    """Those along which a vehicle can stop. The streets' own nodes keep their numbers."""
    edges, no_stopping = streets.edges, streets.no_stopping
    assert no_stopping is not None
    ends = list(zip(edges.tails().tolist(), edges.head.tolist(), strict=True))
    pieces = np.minimum(-(-edges.length_cm // LONGEST_PIECE_CM), edges.time_ms)
    is_long = (edges.length_cm > _LONGEST_WHOLE_CM) & (pieces > 1) & ~no_stopping
    long = {ends[edge]: int(pieces[edge]) for edge in np.flatnonzero(is_long)}
    ids, points = list(streets.ids), [np.column_stack([streets.x, streets.y])]
    runs: dict[_Ends, list[int]] = {}
    bends = {pair: np.array(streets.shape(*pair)[1:-1]) for pair in ends if pair not in long}
    for a, b in sorted(long, key=lambda pair: (ids[pair[0]], ids[pair[1]])):
        if (a, b) in runs:
            continue
        line = np.array(streets.shape(a, b))
        is_two_way = (b, a) in long and _is_same(line[::-1], np.array(streets.shape(b, a)))
        cuts, between = _cut(line, min(long[a, b], long[b, a]) if is_two_way else long[a, b])
        runs[a, b] = run = [a, *range(len(ids), len(ids) + len(cuts)), b]
        ids += [_added_id(ids[a], ids[b], number + 1) for number in range(len(cuts))]
        points.append(cuts)
        bends.update(zip(pairwise(run), between, strict=True))
        if is_two_way:
            runs[b, a] = run[::-1]
            bends.update(((head, tail), bends[tail, head][::-1]) for tail, head in pairwise(run))
    # A file that was made from such streets may have these ids already.
    if not runs or len(set(ids)) < len(ids):
        return streets
    rows: list[tuple[int, ...]] = []
    columns = edges.time_ms.tolist(), edges.length_cm.tolist(), no_stopping.tolist()
    for pair, time_ms, length_cm, barred in zip(ends, *columns, strict=True):
        steps = list(pairwise(runs.get(pair, pair)))
        costs = zip(steps, shares(time_ms, len(steps)), shares(length_cm, len(steps)), strict=True)
        rows += [(*step, ms, cm, barred) for step, ms, cm in costs]
    table = np.array(sorted(rows)).T
    x, y = np.vstack(points).T.copy()
    return replace(
        streets,
        ids=ids,
        x=x,
        y=y,
        edges=Edges.build(len(ids), *table[:4]),
        banned_turns=tuple(sorted(set(_bans(streets.banned_turns, runs)))),
        shapes=EdgeShapes.build(bends),
        no_stopping=table[4].astype(bool),
    )


def edge_nodes(streets: Streets, from_node: str, to_node: str) -> list[str]:
    """The nodes along an edge, split or not, with both ends. Empty if there is no such edge."""
    if _is_edge(streets, from_node, to_node):
        return [from_node, to_node]
    for inner in (_added(streets, from_node, to_node), _added(streets, to_node, from_node)[::-1]):
        run = [from_node, *inner, to_node]
        if all(_is_edge(streets, *step) for step in pairwise(run)):
            return run
    return []


def piece_updates(streets: Streets, update: EdgeUpdate) -> list[EdgeUpdate]:
    """An update for each piece of its edge. Empty if there is no such edge.

    Only the first piece is closed, so that a vehicle which is on the edge can finish it.
    """
    steps = list(pairwise(edge_nodes(streets, update.from_node, update.to_node)))
    if len(steps) == 1:
        return [update]
    if update.closed or update.time_ms is None:
        return [EdgeUpdate(*step, closed=update.closed and step == steps[0]) for step in steps]
    times_ms = shares(update.time_ms, len(steps))
    return [EdgeUpdate(*step, max(ms, 1)) for step, ms in zip(steps, times_ms, strict=True)]


def shares(total: int, pieces: int) -> list[int]:
    """Whole numbers, as equal as they can be, that add up to the total."""
    return [total * (n + 1) // pieces - total * n // pieces for n in range(pieces)]


def _added_id(a: str, b: str, number: int) -> str:
    return f"{a}~{b}~{number}"


def _added(streets: Streets, a: str, b: str) -> list[str]:
    return list(takewhile(streets.index.__contains__, (_added_id(a, b, n) for n in count(1))))


def _is_edge(streets: Streets, from_node: str, to_node: str) -> bool:
    tail, (first, heads, *_) = streets.index.get(from_node), streets.edges
    if tail is None:
        return False
    return streets.index.get(to_node) in heads[first[tail] : first[tail + 1]].tolist()


def _is_same(line: Floats, other: Floats) -> bool:
    return line.shape == other.shape and bool(np.abs(line - other).max() < _SAME_POINT_M)


def _cut(line: Floats, pieces: int) -> tuple[Floats, list[Floats]]:
    """The points that cut a line into equal pieces, and the inner points of each piece."""
    along_m = np.cumsum([0, *(math.dist(*step) for step in pairwise(line.tolist()))])
    cuts_m = along_m[-1] * np.arange(1, pieces) / pieces
    cuts = np.column_stack([np.interp(cuts_m, along_m, axis) for axis in line.T])
    return cuts, np.split(line[1:-1], along_m[1:-1].searchsorted(cuts_m))


def _bans(
    banned_turns: Sequence[tuple[int, ...]], runs: Mapping[_Ends, list[int]]
) -> Iterator[tuple[int, ...]]:
    """The same bans, and one on each new U-turn that would be a way round them."""
    for ban in banned_turns:
        first, *middle, last = (runs.get(step, step) for step in pairwise(ban))
        yield *first[-2:], *(node for run in middle for node in run[1:]), last[1]
    junctions = {node for ban in banned_turns for node in ban[1:-1]}
    for (a, b), run in runs.items():
        if a in junctions and runs.get((b, a)) == run[::-1]:
            yield from ((before, node, before) for before, node in pairwise(run[:-1]))
