"""Ways as edges between junctions. Nodes that only give a street its shape are kept for drawing."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import Geod

from odt_stream.formats.limits import MAX_EDGE_M, MAX_EDGE_S
from odt_stream.formats.streets.modes import Mode
from odt_stream.formats.streets.no_stopping import mark_no_stopping
from odt_stream.formats.streets.osm.extract import Extract, Restriction, read_extract
from odt_stream.model.errors import InputError
from odt_stream.network.geometry.projection import Projection
from odt_stream.network.roads.streets import Edges, EdgeShapes, Streets

# Riders board at nodes and vehicles divert at them, so a long street needs some along the way.
_LONGEST_M = {"car": 200, "bike": 200, "foot": 100}
NodeRun = tuple[int, ...]
Exits = Mapping[int, Sequence[int]]
WayEdges = Mapping[int, Sequence[tuple[int, int]]]


class _Chain(NamedTuple):
    """A stretch of one way, as positions in the list of all ways' nodes. `last` is part of it."""

    way: int
    first: int
    last: int


def read_osm(path: Path, encoding: str, mode: Mode, legacy: bool = False) -> Streets:
    extract = read_extract(path, encoding, mode, legacy)
    nodes, pieces = _pieces(extract)
    if not pieces:
        raise InputError(f"{path} has no streets that are open by {mode}.")
    lat, lon = np.array([extract.positions[node] for node in nodes]).T
    steps_m = Geod(ellps="WGS84").line_lengths(lon.tolist(), lat.tolist())
    along_m = np.cumsum([0, *steps_m]).tolist()
    chains = _split_parallel(list(_cut(pieces, nodes, along_m, _LONGEST_M[mode])), nodes)
    ends = dict(sorted((nodes[at], at) for chain in chains for at in (chain.first, chain.last)))
    index = {node: number for number, node in enumerate(ends)}
    projection = Projection.around(lat, lon)
    points = np.column_stack(projection.to_plane(lat, lon))

    rows, bends, kinds = [], {}, []
    way_edges, exits = defaultdict(list), defaultdict(list)
    for way, first, last in chains:
        a, b, inner = index[nodes[first]], index[nodes[last]], points[first + 1 : last]
        length_m = min(along_m[last] - along_m[first], MAX_EDGE_M)
        _, along_m_s, against_m_s, kind = extract.ways[way]
        for tail, head, m_s, bend in ((a, b, along_m_s, inner), (b, a, against_m_s, inner[::-1])):
            if m_s:
                rows.append((tail, head, min(length_m / m_s, MAX_EDGE_S) * 1000, length_m * 100))
                bends[tail, head] = bend
                kinds.append((length_m / m_s, (tail, head), kind))
                way_edges[way].append((tail, head))
                exits[tail].append(head)
    bans: set[tuple[int, ...]] = set()
    for restriction in extract.restrictions:
        via_nodes = [index[node] for node in restriction.via_nodes if node in index]
        bans.update(_banned_runs(restriction._replace(via_nodes=via_nodes), way_edges, exits))
    x, y = points[list(ends.values())].T.copy()
    streets = Streets(
        list(map(str, ends)),
        x,
        y,
        Edges.build(len(ends), *np.round(rows).T),
        projection,
        banned_turns=tuple(sorted(bans)),
        shapes=EdgeShapes.build(bends),
    )
    if legacy or mode != "car":
        return streets
    # Of parallel edges the fastest is kept, so its kind is written last.
    kept = {pair: kind for _, pair, kind in sorted(kinds, key=lambda row: -row[0])}
    return replace(streets, no_stopping=mark_no_stopping(streets.edges, kept), is_free_flow=True)


def _pieces(extract: Extract) -> tuple[list[int], list[_Chain]]:
    """All ways' nodes end to end, and the stretches between barriers and missing nodes."""
    nodes: list[int] = []
    pieces = []
    for way_id, way in sorted(extract.ways.items()):
        for present, run in groupby(way.nodes, extract.positions.__contains__):
            piece = [node for node, _ in groupby(run)]
            if present and len(piece) > 1:
                pieces.append(_Chain(way_id, len(nodes), len(nodes) + len(piece) - 1))
                nodes += piece
    return nodes, pieces


def _cut(
    pieces: list[_Chain], nodes: list[int], along_m: list[float], longest_m: float
) -> Iterator[_Chain]:
    """Cut at each junction, and wherever going on to the next node would make too long an edge."""
    uses = Counter(nodes)
    for way, first, last in pieces:
        cuts = [first]
        for at in range(first + 1, last):
            if uses[nodes[at]] > 1 or along_m[at + 1] - along_m[cuts[-1]] > longest_m:
                cuts.append(at)
        yield from (_Chain(way, *ends) for ends in pairwise([*cuts, last]))


def _split_parallel(chains: list[_Chain], nodes: list[int]) -> list[_Chain]:
    """An edge is known by its ends, so halve loops and the second street between two junctions."""
    waiting = sorted(chains, key=lambda chain: chain.first - chain.last)
    joined, distinct = set(), []
    while waiting:
        way, first, last = chain = waiting.pop()
        ends = frozenset((nodes[first], nodes[last]))
        if last - first > 1 and (len(ends) == 1 or ends in joined):
            middle = (first + last) // 2
            waiting += [_Chain(way, first, middle), _Chain(way, middle, last)]
        else:
            joined.add(ends)
            distinct.append(chain)
    return distinct


def _banned_runs(restriction: Restriction, way_edges: WayEdges, exits: Exits) -> Iterator[NodeRun]:
    """The runs of nodes that may not be driven: none if its ways are missing or do not join up."""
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
            found: list[NodeRun] = [
                (*run, head)
                for run in _through_via(way_edges.get(from_way, ()), restriction, way_edges)
                for tail, head in way_edges.get(to_way, ())
                if tail == run[-1]
            ]
            if from_way == to_way and not restriction.only:
                yield from (run for run in found if run[0] == run[-1])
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
