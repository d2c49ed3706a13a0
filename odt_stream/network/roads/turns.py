"""Turn bans, built into the graph so that no search has to know about them.

A *vertex* is a node together with as much of the way there as matters to a ban. Vertex `n` is
node `n` with no such history, and is also where a vehicle sets off from after a stop: one that has
stopped may leave in any direction.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from odt_stream.model.kernel import Ints
from odt_stream.network.roads.edges import Edges


class Expanded(NamedTuple):
    edges: Edges
    """Between vertices."""
    node: Ints
    """The node of each vertex."""
    arrival: Ints
    """For each node, the vertex that every way into it leads to. It may be a dead end."""
    street_edge: Ints
    """The edge between nodes that each edge stands for."""


def expand(
    edges: Edges, banned_turns: Sequence[tuple[int, ...]], stop_only: Sequence[int]
) -> Expanded:
    nodes = len(edges.first) - 1
    if not len(banned_turns) and not len(stop_only):
        return Expanded(edges, np.arange(nodes), np.arange(nodes), np.arange(len(edges.head)))
    bans = {tuple(ban) for ban in banned_turns}
    histories = sorted({ban[:length] for ban in bans for length in range(2, len(ban))})
    vertices = {history: nodes + number for number, history in enumerate(histories)}
    ends = sorted({history[-1] for history in histories} | set(stop_only))
    node = np.array([*range(nodes), *(history[-1] for history in histories), *ends])
    arrival = np.arange(nodes)
    arrival[ends] = np.arange(len(node) - len(ends), len(node))

    def exits(history: tuple[int, ...]) -> list[tuple[int, int, int]]:
        """The tail, head and street edge of each way on."""
        found = []
        for edge in range(edges.first[history[-1]], edges.first[history[-1] + 1]):
            way = (*history, int(edges.head[edge]))
            endings = [way[start:] for start in range(len(way) - 1)]
            if bans.isdisjoint(endings):
                head = next((vertices[e] for e in endings if e in vertices), way[-1])
                found.append((vertices.get(history, history[0]), head, edge))
        return found

    entries = sorted({history[0] for history in histories})
    tails = edges.tails()
    plain = np.flatnonzero(~np.isin(tails, entries))
    special = [way for history in [*((n,) for n in entries), *histories] for way in exits(history)]
    ways = np.vstack([np.column_stack([tails[plain], edges.head[plain], plain]), *special])
    onward = ways[~np.isin(node[ways[:, 1]], stop_only)]
    arriving = ways[np.isin(node[ways[:, 1]], ends)]
    arriving[:, 1] = arrival[node[arriving[:, 1]]]
    tail, head, edge = np.vstack([onward, arriving]).T
    expanded = Edges.build(len(node), tail, head, edges.time_ms[edge], edges.length_cm[edge])
    return Expanded(
        expanded, node, arrival, find_edges(edges, node[expanded.tails()], node[expanded.head])
    )


def find_edges(edges: Edges, tail: ArrayLike, head: ArrayLike) -> Ints:
    """The edge between each two nodes, or -1 where there is none."""
    nodes = len(edges.first) - 1
    known = edges.tails() * nodes + edges.head
    wanted = np.asarray(tail, np.int64) * nodes + np.asarray(head, np.int64)
    found = np.searchsorted(known, wanted)
    return np.where(np.append(known, -1)[found] == wanted, found, -1)
