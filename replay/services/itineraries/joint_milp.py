"""Competing travellers as one mixed-integer program: the exact reference for prices."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from odt_stream.dcop.problem import Problem
from odt_stream.model.kernel import Ints
from odt_stream.services.itineraries.solving.milp import Flow, flow_of, slot_values, solve
from odt_stream.services.itineraries.solving.uses import Uses


class Entry(NamedTuple):
    """One traveller."""

    problem: Problem
    domains: Sequence[Ints]
    uses: Uses
    unserved_cost: float


class Optimum(NamedTuple):
    values: list[list[int] | None]
    cost: float
    lower_bound: float


def joint_milp(entries: Sequence[Entry], room: Callable[[int], int], **options: Any) -> Optimum:
    """`room` gives the capacity of each resource that is used. `options` are HiGHS's."""
    flows = [flow_of(entry.problem, entry.unserved_cost) for entry in entries]
    costs, matrices, binary = zip(*flows, strict=True)
    starts = np.cumsum([0, *map(len, costs)])
    keys, shared = _capacity_rows(entries, starts)
    matrix = sparse.vstack([sparse.block_diag(matrices), shared])
    sums = np.concatenate([np.eye(1, each.shape[0])[0] for each in matrices])
    bounds = np.append(sums, np.zeros(len(keys))), np.append(sums, list(map(room, keys.tolist())))
    joint = Flow(np.concatenate(costs), matrix, np.concatenate(binary))
    taken, cost, bound = solve(joint, bounds, options)
    own = zip(entries, starts, strict=False)
    return Optimum([slot_values(e.problem, taken[start:]) or None for e, start in own], cost, bound)


def _capacity_rows(entries: Sequence[Entry], starts: Ints) -> tuple[Ints, Any]:
    keys, columns = [], []
    for entry, start in zip(entries, starts, strict=False):
        values = np.concatenate(entry.domains)
        legs = np.flatnonzero(values < entry.uses.matrix.shape[0])
        taken = entry.uses.matrix[values[legs]].tocoo()
        keys.append(entry.uses.keys[taken.col])
        columns.append(start + legs[taken.row])
    distinct, rows = np.unique(np.concatenate(keys), return_inverse=True)
    cells = np.ones(len(rows)), (rows, np.concatenate(columns))
    return distinct, sparse.coo_array(cells, shape=(len(distinct), starts[-1]))
