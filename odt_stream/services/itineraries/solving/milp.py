"""The exact reference: an itinerary as a mixed-integer program, solved by HiGHS.

Each slot has a binary for each of its values. Between two slots, a flow leaves the class of the one
value and enters that of the other along an allowed pair, which is as tight as a formulation gets.
"""

import math
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy import sparse

from odt_stream.dcop.pairs import Pairs
from odt_stream.dcop.partition import load_model
from odt_stream.dcop.problem import Problem, Solution, Tally
from odt_stream.model.kernel import Flags, Floats
from odt_stream.services.itineraries.solving.legs import too_large

MAX_COLUMNS = 3_000_000
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # It takes ten times as long as the solve.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.5,  # Costs are whole numbers.
}


class Flow(NamedTuple):
    """Its columns are the slots' values, going without, and the pairs. Row 0 adds up to 1."""

    costs: Floats
    matrix: Any
    binary: Flags


def milp(problem: Problem, **options: Any) -> Solution:
    """For a problem that has an allowed itinerary. `options` are HiGHS's."""
    flow = flow_of(problem)
    sums = np.eye(1, flow.matrix.shape[0])[0]
    taken, cost, bound = solve(flow, (sums, sums), options)
    return Solution(slot_values(problem, taken), cost, bound, Tally())


def flow_of(problem: Problem, unserved_cost: float = math.inf) -> Flow:
    starts = np.cumsum([0, *problem.domains])
    costs = [np.zeros(starts[-1] + 1)]
    costs[0][-1] = unserved_cost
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
    return Flow(np.concatenate(costs), matrix, np.arange(column) <= starts[-1])


def solve(
    flow: Flow, row_bounds: tuple[Floats, Floats], options: dict[str, Any]
) -> tuple[Flags, float, float]:
    """The columns that are taken, their cost and a lower bound."""
    costs, matrix = flow.costs, sparse.csc_array(flow.matrix)
    if len(costs) > MAX_COLUMNS:
        raise too_large(f"{MAX_COLUMNS:,} legs and changes")
    highs = highspy.Highs()
    for name, value in (_OPTIONS | options).items():
        highs.setOptionValue(name, value)
    starts, rows = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
    load_model(highs, costs, (starts, rows, matrix.data), row_bounds)
    whole = np.flatnonzero(flow.binary).astype(np.int32)
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    highs.run()
    info = highs.getInfo()
    assert info.primal_solution_status == highspy.kSolutionStatusFeasible
    cost = float(round(info.objective_function_value))
    return np.array(highs.getSolution().col_value) > 0.5, cost, min(info.mip_dual_bound, cost)


def slot_values(problem: Problem, taken: Flags) -> list[int]:
    """Empty if the traveller goes without."""
    slots = np.split(taken[: sum(problem.domains)], np.cumsum(problem.domains)[:-1])
    return [int(slot.argmax()) for slot in slots] if slots[0].any() else []
