"""Set partitioning with HiGHS: one route for each vehicle, and no ride on two of them."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import highspy
import numpy as np

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "presolve": "off",  # It takes longer than these small, nearly integral models do.
    "mip_heuristic_run_feasibility_jump": False,  # There is always a feasible start.
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.5e-3,  # Costs are whole thousandths.
}
_COST_SCALE = 1e-3
_INTEGRAL = 1e-6


def load_model(
    highs: highspy.Highs, costs: np.ndarray, matrix: Sequence[Any], row_bounds: Sequence[Any]
) -> None:
    """Columns range from 0 to 1, but one of infinite cost stays 0.

    `matrix` is by column: the starts, rows and values.
    """
    allowed, nothing = costs < np.inf, np.empty(0, np.int32)
    bounds = np.zeros(len(costs)), allowed.astype(float)
    highs.clearModel()
    highs.addRows(len(row_bounds[0]), *row_bounds, 0, nothing, nothing, np.empty(0))
    highs.addCols(len(costs), np.where(allowed, costs, 0), *bounds, len(matrix[1]), *matrix)


class Partitioner:
    """The search is bounded by its nodes and never by the clock, so a run repeats exactly."""

    def __init__(self, max_nodes: int) -> None:
        self._highs = highspy.Highs()
        for name, value in (_OPTIONS | {"mip_max_nodes": max_nodes}).items():
            self._highs.setOptionValue(name, value)

    def solve(
        self,
        costs: Sequence[int],
        covers: Sequence[Sequence[int]],
        exact_rows: int,
        optional_rows: int,
        start: Sequence[int],
    ) -> tuple[Sequence[int], bool]:
        """The cheapest columns that cover each exact row once and each later row at most once.

        Also tells whether they are proven cheapest. `start` is a feasible choice, and is returned
        unless another is strictly cheaper. Branching starts only if the relaxation is fractional.
        """
        highs, columns = self._highs, len(costs)
        rows = np.fromiter(chain.from_iterable(covers), np.int32)
        matrix = np.cumsum([0, *map(len, covers[:-1])], dtype=np.int32), rows, np.ones(len(rows))
        lower = np.repeat([1.0, 0.0], [exact_rows, optional_rows])
        load_model(highs, np.array(costs) * _COST_SCALE, matrix, (lower, np.ones(len(lower))))
        values = self._run()
        if values is None or np.abs(values - values.round()).max() > _INTEGRAL:
            everyone = np.arange(columns, dtype=np.int32)
            highs.changeColsIntegrality(columns, everyone, np.ones(columns, np.uint8))
            highs.setSolution(columns, everyone, np.isin(everyone, start).astype(float))
            values = self._run()
        if values is None:
            return start, False
        chosen = np.flatnonzero(values > 0.5).tolist()
        is_cheaper = sum(costs[c] for c in chosen) < sum(costs[c] for c in start)
        proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        return chosen if is_cheaper else start, proven

    def _run(self) -> np.ndarray | None:
        self._highs.run()
        if self._highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return np.array(self._highs.getSolution().col_value)
