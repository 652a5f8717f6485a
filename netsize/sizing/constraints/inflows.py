"""A well or another inflow is not made to push against much more pressure than in the input."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import CUT_OFF_PRESSURE, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.base import Constraint, Violation
from netsize.sizing.constraints.rows import HEAD, Block, Rows, Solution, StepRows, Term

if TYPE_CHECKING:
    from netsize.sizing.surrogate.surrogate import Surrogate

_LEAST_RISE = 1.0  # m
_SHUT_IN = -CUT_OFF_PRESSURE  # m; at such a pressure, EPANET is pushing the inflow through closed links


class InflowPressure(Constraint):
    name, element, quantity, words = "inflow_pressure", "junction", "pressure", "pressure at its inflow"
    remedy = "Keep its main as it is, or raise pump_margin."
    is_upper = per_step = True
    cushion = 0.1

    def members(self, study: Study) -> np.ndarray:
        return np.flatnonzero(study.network.inflow)

    def applies(self, study: Study, case: int) -> bool:
        return bool(study.network.inflow.any()) and not study.cases[case].is_static

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        members = self.members(study)
        if case != BASE or not study.working:
            return np.full(len(members), _SHUT_IN)
        had = study.reference(case, fine).high[members]
        return np.fmin(had + np.maximum(abs(had) * study.design.criteria.pump_margin, _LEAST_RISE), _SHUT_IN)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return run.high[self.members(study)], run.high_at[self.members(study)]

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        nodes, (snapshots, cases, times, limits) = self.members(surrogate.study), surrogate.step_limits(self)

        def rows(solution: Solution) -> Rows:
            spare = np.fmin(limits - solution.pressure[snapshots[:, None], nodes], np.inf)
            return StepRows(
                np.where(limits < _SHUT_IN, spare, np.inf), snapshots=snapshots, terms=[Term(HEAD, nodes, -1.0)]
            )

        yield Block(self, cases, times, np.arange(len(nodes)), rows)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"inflow pressure at {self.name_of(study, element)}"

    def fault(self, study: Study, found: Violation, when: str) -> str:
        if found.value > _SHUT_IN:
            return f"The inflow at junction {self.name_of(study, found.element)} has nowhere to go ({when})."
        return super().fault(study, found, when)

    def advice(self, study: Study, found: Violation) -> str:
        if found.value > _SHUT_IN:
            return "EPANET pushes it through closed links, which no real network does. Model it as a pump."
        return super().advice(study, found)
