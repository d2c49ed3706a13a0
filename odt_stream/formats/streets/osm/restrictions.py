"""Turn restrictions, which name ways, as runs of nodes that may not be driven."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from odt_stream.formats.streets.osm.extract import Restriction

NodeRun = tuple[int, ...]
Exits = Mapping[int, Sequence[int]]
WayEdges = Mapping[int, Sequence[tuple[int, int]]]


def banned_runs(restriction: Restriction, way_edges: WayEdges, exits: Exits) -> Iterator[NodeRun]:
    """A restriction whose ways are missing or do not join up bans nothing."""
    runs = list(_named_runs(restriction, way_edges))
    if not restriction.only:
        yield from runs
        return
    allowed = {run[:length] for run in runs for length in range(3, len(run) + 1)}
    for begun in {run[:-1] for run in allowed}:
        yield from ((*begun, node) for node in exits[begun[-1]] if (*begun, node) not in allowed)


def _named_runs(restriction: Restriction, way_edges: WayEdges) -> Iterator[NodeRun]:
    for from_way in restriction.from_ways:
        for to_way in restriction.to_ways:
            runs = list(way_edges.get(from_way, ()))
            found: list[NodeRun] = [
                (*run, head)
                for run in _through_via(runs, restriction, way_edges)
                for tail, head in way_edges.get(to_way, ())
                if tail == run[-1]
            ]
            if from_way == to_way and not restriction.only:
                found = [run for run in found if run[0] == run[-1]]
                yield from found
            elif len(found) == 1:  # With more, a way runs on past the via and the turn is unclear.
                yield found[0]


def _through_via(
    runs: Sequence[NodeRun], restriction: Restriction, way_edges: WayEdges
) -> list[NodeRun]:
    if not restriction.via_ways:
        return [run for run in runs if run[-1] in restriction.via_nodes]
    # Mappers list via ways in any order, so follow their edges wherever they lead.
    via = [set(way_edges.get(way, ())) for way in restriction.via_ways]
    onward: dict[int, list[int]] = {}
    for tail, head in sorted(set().union(*via)):
        onward.setdefault(tail, []).append(head)
    through: list[NodeRun] = []
    growing = list(runs)
    while growing and len(through) + len(growing) < 1000:
        run = growing.pop()
        growing += [(*run, head) for head in onward.get(run[-1], ()) if head not in run]
        if not any(edges.isdisjoint(pairwise(run[1:])) for edges in via):
            through.append(run)
    return through
