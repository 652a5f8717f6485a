"""The cheapest moves that keep every margin, by HiGHS. Rows join the program only when they are found to bind."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from netsize.sizing.surrogate.point import NO_ROWS
from netsize.sizing.surrogate.response import HUGE, Response

_PASSES = 8  # of solving and adding the rows that the solution would break
_ROWS_A_PASS = _ROWS_AT_ONCE = 120
_TOLERANCE = 2e-3  # m; a row missed by less is left to the repair
# These programs are small and dense, and HiGHS's usual aids take longer than the branching.
_INTEGER_OPTIONS: dict[str, bool | float | str] = {
    "presolve": "on",
    "mip_rel_gap": 0.0,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
_ENTRIES_A_ROW = 2500  # beyond these, a row's smallest effects are taken as they stand at the last solution


@dataclass(frozen=True, eq=False)
class Optimum:
    shares: np.ndarray  # of each move
    rows: np.ndarray  # those that bind
    prices: np.ndarray  # what a unit more of each of them would cost
    reduced_costs: np.ndarray


class Program:
    """Every row has a priced slack, so that there is always a solution."""

    def __init__(self, response: Response, room: np.ndarray | None = None) -> None:
        self._response, self._count = response, len(response.moves)
        self._scale = max(float(np.median(abs(np.r_[response.moves.cost, 1.0]))), 1e-9)
        self._highs = highs = highspy.Highs()
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            highs.setOptionValue(option, value)
        self._add_columns(response.moves.cost, np.ones(self._count) if room is None else room)
        self._rows, self._places, self._whole = NO_ROWS, NO_ROWS, False

    def _add_columns(self, cost: np.ndarray, upper: np.ndarray) -> None:
        nothing = np.zeros(0, dtype=np.int32)
        self._highs.addCols(len(cost), cost / self._scale, np.zeros(len(cost)), upper, 0, nothing, nothing, np.zeros(0))

    def _add_matrix(self, matrix: sparse.csr_array, lower: np.ndarray, upper: np.ndarray) -> None:
        self._highs.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)

    def one_move_a_group(self) -> None:
        _, group, counts = np.unique(self._response.moves.group, return_inverse=True, return_counts=True)
        matrix = sparse.csr_array((np.ones(self._count), (group, np.arange(self._count))))[counts > 1]
        self._add_matrix(matrix, np.zeros(matrix.shape[0]), np.ones(matrix.shape[0]))

    def _add_rows(self, rows: np.ndarray, shares: np.ndarray) -> None:
        point, highs = self._response.point, self._highs
        effects = self._response.effects(rows)
        size = abs(effects)
        least = np.full((len(rows), 1), 1e-6)
        if self._count > _ENTRIES_A_ROW:
            least = np.maximum(least, np.partition(size, -_ENTRIES_A_ROW, axis=1)[:, -_ENTRIES_A_ROW, None])
        kept = size >= least
        standing = np.where(kept, 0, effects) @ shares.astype(np.float32)
        row, column = np.nonzero(kept)
        first_slack, places = highs.getNumCol(), np.arange(len(rows))
        data = np.r_[effects[kept], np.ones(len(rows))]
        matrix = sparse.csr_array((data, (np.r_[row, places], np.r_[column, first_slack + places])))
        self._add_columns(point.surrogate.penalty * point.weights[rows], np.full(len(rows), np.inf))
        self._rows, self._places = np.r_[self._rows, rows], np.r_[self._places, highs.getNumRow() + places]
        self._add_matrix(matrix, -np.maximum(point.margins[rows], -HUGE) - standing, np.full(len(rows), np.inf))

    def solve(self, rows: np.ndarray = NO_ROWS, guess: np.ndarray | None = None) -> Optimum:
        """`rows` are likely to bind, and `guess` is a likely solution."""
        response, point = self._response, self._response.point
        shares = np.zeros(self._count) if guess is None else guess
        rows = rows[np.isfinite(point.margins[rows])]
        for _ in range(_PASSES):
            for first in range(0, len(rows), _ROWS_AT_ONCE):
                self._add_rows(rows[first : first + _ROWS_AT_ONCE], shares)
            self._highs.run()
            solution, effort = self._highs.getSolution(), self._highs.getInfo()
            point.surrogate.study.meter.programmed(self._highs.getNumNz(), effort.simplex_iteration_count, self._whole)
            if not solution.value_valid:
                return Optimum(np.zeros(self._count), NO_ROWS, np.zeros(0), np.zeros(self._count))
            shares = np.clip(solution.col_value[: self._count], 0, 1)
            if not len(rows := point.critical(response.predict(shares), -_TOLERANCE, self._rows, _ROWS_A_PASS)):
                break
        prices = np.array(solution.row_dual)[self._places] * self._scale
        reduced_costs = np.array(solution.col_dual[: self._count]) * self._scale
        return Optimum(shares, self._rows[prices > 0], prices[prices > 0], reduced_costs)

    def solve_whole(self, relaxed: Optimum, free: int, nodes: int) -> np.ndarray:
        """Moves made wholly or not at all. Only the `free` closest calls of the relaxed solution are left open."""
        return np.flatnonzero(self.solve_mixed(relaxed, np.ones(self._count, dtype=bool), free, nodes) > 0.5)

    def solve_mixed(self, relaxed: Optimum, whole: np.ndarray, free: int, nodes: int) -> np.ndarray:
        """The same, as shares, where only some moves must be `whole`."""
        highs, columns = self._highs, np.arange(self._count, dtype=np.int32)
        settled = np.argsort(abs(relaxed.reduced_costs), kind="stable")[free:].astype(np.int32)
        settled = np.sort(settled[(abs(relaxed.shares[settled] - 0.5) > 0.499) & whole[settled]])
        values = relaxed.shares[settled].round()
        highs.changeColsBounds(len(settled), settled, values, values)
        highs.changeColsIntegrality(self._count, columns, whole.astype(np.uint8))
        self._whole = True
        options = _INTEGER_OPTIONS | {"mip_max_nodes": nodes, "mip_heuristic_run_rins": nodes > 100}
        for option, value in options.items():
            highs.setOptionValue(option, value)
        return self.solve(guess=relaxed.shares).shares
