"""A chosen pump delivers the flow that is stated for it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.duties import NOTABLY_MORE, running_flows, stated_flows
from netsize.hydraulics.engine import NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.base import Constraint
from netsize.sizing.constraints.rows import FLOW, Block, Rows, Solution, StepRows, Term
from netsize.spec.quantities import show

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.surrogate.surrogate import Surrogate

_GUARD = 2e-3  # of margin; keeps a steady design clear of its limit at either accuracy


class DutyFlow(Constraint):
    """In each solution of a steady model; over a period, as the mean while it pumps."""

    name, element, quantity, words = "duty_flow", "pump", "flow", "flow while pumping"
    remedy = "Check the flow under its [[pump]], and that its main and what it feeds can take so much."
    cushion = 0.05

    def members(self, study: Study) -> np.ndarray:
        return study.network.pumps

    def applies(self, study: Study, case: int) -> bool:
        return case == BASE and not np.isnan(stated_flows(study)).all()

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.where(np.isnan(stated := stated_flows(study)), -np.inf, stated)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, None]:
        return running_flows(study, run), None

    def worsened(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        return values < before / NOTABLY_MORE

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        study, limits, count = surrogate.study, surrogate.limits(self, BASE), surrogate.leading
        pumps = study.network.pumps
        flows = running_flows(study, surrogate.anchor.run if surrogate.anchor else study.reference(BASE, False))
        flows, limits = np.nan_to_num(flows), np.where(np.isnan(flows), -np.inf, limits)
        if anchor := surrogate.anchor:
            running = abs(anchor.solution.flow[:count, pumps]) > NO_FLOW
            running |= ~running.any(axis=0)
            by_flow = np.zeros((len(pumps), count, len(study.simulator.watched)))
            by_flow[np.arange(len(pumps)), :, study.simulator.column(pumps)] = (running / running.sum(axis=0)).T
            yield anchor.block(self, flows, limits, by_flow[None])
            return
        scale, snapshots = self.scale(limits), np.arange(count)
        times = np.array([[each.step.time] for each in surrogate.snapshots[:count]])

        def rows(solution: Solution) -> Rows:
            spare = scale * (solution.flow[:count, pumps] - limits) - _GUARD
            return StepRows(spare, snapshots=snapshots, terms=[Term(FLOW, pumps, scale)])

        yield Block(self, np.array([[BASE]]), times, np.arange(len(pumps)), rows)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"whole-life cost: a smaller size needs more head from pump {self.name_of(study, element)}"

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        if study.as_built or not self.applies(study, BASE):
            return
        flows = np.fmin.reduce(running_flows(study, assessment.runs[BASE]))
        for pump in np.flatnonzero(flows > NOTABLY_MORE * (stated := stated_flows(study))).tolist():
            has, asked = (show(each[pump], "flow", study.network.units) for each in (flows, stated))
            yield (
                f"Pump {self.name_of(study, pump)} delivers {has}, though {asked} is stated: a pressure, "
                "a tank's level or the tariff calls for more."
            )
