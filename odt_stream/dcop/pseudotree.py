"""The tree along which DPOP's agents talk."""

import heapq
import math
from collections import Counter
from typing import NamedTuple

from odt_stream.dcop.problem import Problem


class PseudoTree(NamedTuple):
    """A forest in which the variables of any factor lie on one path to a root.

    Groups of variables that share no factor have separate roots, and exchange nothing.
    """

    rank: list[int]
    """A variable's is below those of its ancestors."""
    parent: list[int | None]
    children: Counter[int | None]
    all_tables: int
    """The cells of all the messages that an exact solution needs."""


def pseudo_tree(problem: Problem) -> PseudoTree:
    """The elimination tree of always taking the variable whose message would be smallest.

    A depth-first tree would keep each parent a neighbour, at the price of far larger tables.
    """
    linked = [set(neighbours) for neighbours in problem.neighbours]

    def cells(variable: int) -> int:
        return math.prod(problem.domains[other] for other in linked[variable])

    queue = sorted((cells(variable), variable) for variable in range(len(linked)))
    ranks: dict[int, int] = {}
    sizes = []
    while queue:
        size, variable = heapq.heappop(queue)
        if variable in ranks or size != cells(variable):
            continue
        ranks[variable] = len(ranks)
        sizes.append(size)
        for other in linked[variable]:
            linked[other] = (linked[other] | linked[variable]) - {other, variable}
            heapq.heappush(queue, (cells(other), other))
    rank = [ranks[variable] for variable in range(len(linked))]
    parent = [min(above, key=rank.__getitem__, default=None) for above in linked]
    return PseudoTree(rank, parent, Counter(parent), sum(sizes))
