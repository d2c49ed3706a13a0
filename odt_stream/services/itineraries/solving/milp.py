"""The exact reference: itineraries as one mixed-integer program, solved by HiGHS.

Each slot has a binary for each of its values. Between two slots, a flow leaves the class of the one
value and enters that of the other along an allowed pair, which is as tight as a formulation gets.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from odt_stream.dcop.pairs import Pairs
from odt_stream.dcop.problem import Problem
from odt_stream.model.kernel import Floats, Ints
from odt_stream.services.itineraries.solving.legs import too_large
from odt_stream.services.itineraries.solving.uses import Uses

MAX_COLUMNS = 3_000_000
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # It takes ten times as long as the solve.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.5,  # Costs are whole numbers.
}


class Entry(NamedTuple):
    """One traveller."""

    problem: Problem
    domains: Sequence[Ints]
    uses: Uses | None = None
    forgone: float = math.inf
    """The cost of having no itinerary."""


class Optimum(NamedTuple):
    values: list[list[int] | None]
    cost: float
    lower_bound: float


def milp(
    entries: Sequence[Entry], room: Callable[[int], int] | None = None, **options: Any
) -> Optimum:
    """`room` gives the capacity of each resource that is used. `options` are HiGHS's."""
    flows = [_flow(entry) for entry in entries]
    matrix = sparse.block_diag([flow.matrix for flow in flows])
    if matrix.shape[1] > MAX_COLUMNS:
        raise too_large(f"{MAX_COLUMNS:,} legs and changes")
    lower = upper = np.concatenate([np.eye(1, flow.matrix.shape[0])[0] for flow in flows])
    starts = np.cumsum([0, *(len(flow.costs) for flow in flows)])
    if room:
        keys, shared = _capacity_rows(entries, starts)
        matrix = sparse.vstack([matrix, shared])
        lower = np.append(lower, np.zeros(len(keys)))
        upper = np.append(upper, [room(key) for key in keys.tolist()])
    costs = np.concatenate([flow.costs for flow in flows])
    binary = np.concatenate([np.arange(len(flow.costs)) < flow.binaries for flow in flows])
    highs = _solved(costs, binary, sparse.csc_array(matrix), (lower, upper), _OPTIONS | options)
    info = highs.getInfo()
    if info.primal_solution_status != highspy.kSolutionStatusFeasible:
        return Optimum([None] * len(entries), math.inf, info.mip_dual_bound)
    taken = np.array(highs.getSolution().col_value) > 0.5
    values = [_values(e.problem, taken[start:]) for e, start in zip(entries, starts, strict=False)]
    cost = float(round(info.objective_function_value))
    return Optimum(values, cost, min(info.mip_dual_bound, cost))


class _Flow(NamedTuple):
    """Its columns are the slots' values, going without, and the pairs. Row 0 adds up to 1."""

    costs: Floats
    matrix: Any
    binaries: int


def _flow(entry: Entry) -> _Flow:
    problem = entry.problem
    starts = np.cumsum([0, *problem.domains])
    costs = [np.zeros(starts[-1] + 1)]
    costs[0][-1] = entry.forgone
    cells = [(np.zeros(starts[1] + 1, int), np.append(np.arange(starts[1]), starts[-1]), 1)]
    row, column = 1, starts[-1] + 1
    for factor in problem.factors:
        if not isinstance(factor, Pairs):
            costs[0][starts[factor.scope[0]] :][: factor.shape[0]] += factor.costs
            continue
        for side, slot in enumerate(factor.scope):
            present, of_value = np.unique(factor.classes[side], return_inverse=True)
            of_pair = present.searchsorted(factor.listed[side])
            cells.append((row + of_value, starts[slot] + np.arange(len(of_value)), 1))
            cells.append((row + of_pair, column + np.arange(len(of_pair)), -1))
            row += len(present)
        costs.append(factor.prices)
        column += len(factor.prices)
    rows, columns, signs = zip(*cells, strict=True)
    numbers = np.repeat(np.array(signs, float), [len(each) for each in rows])
    where = np.concatenate(rows), np.concatenate(columns)
    matrix = sparse.coo_array((numbers, where), shape=(row, column))
    return _Flow(np.concatenate(costs), matrix, starts[-1] + 1)


def _capacity_rows(entries: Sequence[Entry], starts: Ints) -> tuple[Ints, Any]:
    keys, columns = [], []
    for entry, start in zip(entries, starts, strict=False):
        assert entry.uses
        values = np.concatenate(entry.domains)
        legs = np.flatnonzero(values < entry.uses.matrix.shape[0])
        taken = entry.uses.matrix[values[legs]].tocoo()
        keys.append(entry.uses.keys[taken.col])
        columns.append(start + legs[taken.row])
    distinct, rows = np.unique(np.concatenate(keys), return_inverse=True)
    cells = np.ones(len(rows)), (rows, np.concatenate(columns))
    return distinct, sparse.coo_array(cells, shape=(len(distinct), starts[-1]))


def _solved(
    costs: Floats, binary: Any, matrix: Any, bounds: tuple[Floats, Floats], options: dict[str, Any]
) -> Any:
    highs, nothing, allowed = highspy.Highs(), np.empty(0, np.int32), costs < np.inf
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addRows(matrix.shape[0], *bounds, 0, nothing, nothing, np.empty(0))
    highs.addCols(
        len(costs),
        np.where(allowed, costs, 0),
        np.zeros(len(costs)),
        allowed.astype(float),
        matrix.nnz,
        matrix.indptr[:-1].astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
    )
    whole = np.flatnonzero(binary).astype(np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    highs.run()
    return highs


def _values(problem: Problem, taken: Any) -> list[int] | None:
    slots = np.split(taken[: sum(problem.domains)], np.cumsum(problem.domains)[:-1])
    return [int(slot.argmax()) for slot in slots] if slots[0].any() else None
