"""No customer and no inflow has more than the maximum pressure, running or static."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import CaseKind
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.base import Constraint, Reading
from netsize.sizing.constraints.rows import HEAD, Block, Rows, Solution, StepRows, Term

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.problem import Problem
    from netsize.sizing.surrogate.surrogate import Surrogate

_UNMOVED = 0.05  # m


def static_out_of_reach(problem: "Problem", breach: Reading) -> list[Reading]:
    """Still water loses no head, whatever the sizes. Nor is head then burnt in the running cases to hide it."""
    study, constraint = problem.study, breach.constraint
    if not study.cases[breach.case].is_static:
        return []
    sizes = problem.sizes_at(1.0 * problem.variables.top * problem.variables.is_whole)  # with the lowest heads
    values, _ = constraint.values(study, study.run(sizes, breach.case, False, []), sizes)
    fixed = breach.take(abs(values[breach.elements] - breach.values) < _UNMOVED)
    cases = [at for at in range(len(study.cases)) if constraint.applies(study, at)]
    return [replace(fixed, case=at) for at in cases if len(fixed.elements)]


class MaxPressure(Constraint):
    name, element, quantity, words = "max_pressure", "junction", "pressure", "pressure"
    remedy = "Add a pressure-reducing valve, or give the junction its own limit in node_limits."
    is_upper = per_step = True

    def applies(self, study: Study, case: int) -> bool:
        if study.cases[case].kind is CaseKind.CONTINGENCY:
            return False
        return bool(np.isfinite(self.limits(study, case, fine=False)).any())

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        """A junction's own maximum is a limit on the running network, and takes the place of the general one."""
        criteria = study.design.criteria
        usual = np.where(study.draws | study.network.inflow, criteria.max_pressure, np.inf)
        own = np.inf if study.cases[case].is_static else criteria.node_max_pressure
        return np.where(np.isnan(criteria.node_max_pressure), usual, own)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return run.high, run.high_at

    def out_of_reach(self, problem: "Problem", breach: Reading, assessment: "Assessment") -> list[Reading]:
        return static_out_of_reach(problem, breach)

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        network, (snapshots, cases, times, limits) = surrogate.study.network, surrogate.step_limits(self)
        nodes = np.arange(len(network.node_ids))

        def rows(solution: Solution) -> Rows:
            spare = np.fmin(limits - solution.pressure[snapshots], np.inf)
            return StepRows(spare, snapshots=snapshots, terms=[Term(HEAD, nodes, -1.0)])

        yield Block(self, cases, times, nodes, rows, neighbours=network.ends[network.is_pipe])

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"maximum pressure at {self.name_of(study, element)}"
