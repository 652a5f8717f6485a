"""No pump runs beyond the end of its curve, where EPANET only guesses and a real pump cavitates."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.sizing.constraints.base import Constraint
from netsize.sizing.constraints.rows import FLOW, Block, Rows, Solution, StepRows, Term
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.surrogate.surrogate import Surrogate

_SLOWEST = 1e-3  # of full speed


class PumpRunout(Constraint):
    name, element, quantity, words = "pump_runout", "pump", "flow", "flow, as at full speed,"
    remedy = "That is the end of its curve. Extend the curve if the pump can do it, or add a larger pump."
    is_upper = per_step = True
    cushion = 0.1

    def members(self, study: Study) -> np.ndarray:
        return study.network.pumps

    def applies(self, study: Study, case: int) -> bool:
        return len(study.simulator.equipment.pump_curves) > 0 and not study.cases[case].is_static

    def _beyond_in_input(self, study: Study) -> np.ndarray:
        source = study.source
        flows = self.values(source, source.input_run, source.input_sizes)[0].max(axis=0)
        return (flows > source.simulator.equipment.runout_flows) & study.working

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        flows = study.simulator.equipment.runout_flows
        flows = study.remember(self, lambda: np.where(self._beyond_in_input(study), np.inf, flows))
        return np.where(duties.station >= 0, 2 * duties.points[:, 0], flows) if (duties := study.duties) else flows

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, None]:
        simulator = study.simulator
        speed = run.setting[:, simulator.slot(study.network.pumps)]
        return np.where(speed > _SLOWEST, simulator.pump_duties(run)[0] / np.maximum(speed, _SLOWEST), 0.0), None

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        pumps, (snapshots, cases, times, limits) = self.members(surrogate.study), surrogate.step_limits(self)
        slots, scale = surrogate.study.simulator.slot(pumps), self.scale(limits)

        def rows(solution: Solution) -> Rows:
            speed = np.array([solution.states[at].setting[slots] for at in snapshots])
            per_flow = np.where(speed > _SLOWEST, scale / np.maximum(speed, _SLOWEST), 0.0)
            spare = scale * limits - per_flow * solution.flow[snapshots[:, None], pumps]
            return StepRows(spare, snapshots=snapshots, terms=[Term(FLOW, pumps, -per_flow)])

        yield Block(self, cases, times, np.arange(len(pumps)), rows)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"end of the curve of pump {self.name_of(study, element)}"

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        beyond = assessment.statuses.get(Status.FLOW_TOO_HIGH, {})
        if beyond and (
            pumps := [at for at in self.members(study)[self._beyond_in_input(study)].tolist() if at in beyond]
        ):
            named = some(f"{study.network.link_ids[at]} ({study.when(*beyond[at])})" for at in pumps)
            whose = "" if study.as_built else ", as they do in the input"
            yield f"These pumps run beyond the end of their curves{whose}: {named}. Check the curves."
