"""EPANET balances every time step, and draws no water from an empty tank. Its other warnings are passed on."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.engine import NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.sizing.constraints.base import Constraint, Reading, Violation
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment

EMPTY_WITHIN = 1e-3  # m above a tank's minimum level
_PHANTOM_DEPTH = 0.01  # m
_SNAPSHOT_LASTS = 3600  # s that a steady solution or a contingency is taken to last
_WARNINGS = {
    Status.HEAD_TOO_HIGH: "EPANET shuts these pumps, as they cannot lift as high as they must: {}. Check their curves.",
    Status.FLOW_NOT_REACHED: "These flow-control valves stand open, and do not get their flow: {}.",
    Status.PRESSURE_NOT_HELD: "These valves stand open, and cannot hold their pressure: {}.",
}


class Balance(Constraint):
    name, element, quantity, words = "balance", "model", "count", "steps that do not balance"
    remedy = "Results at those steps cannot be trusted. Look for valves or pumps that work against each other."
    is_upper = True

    def applies(self, study: Study, case: int) -> bool:
        return True

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.zeros(1)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return np.array([float(len(run.unbalanced))]), np.append(run.unbalanced, 0)[:1]

    def tolerated(self, study: Study, breach: Reading) -> np.ndarray:
        return 2 * breach.values

    def shortfall(self, breach: Reading) -> np.ndarray:
        return 100 * breach.excess

    def fault(self, study: Study, found: Violation, when: str) -> str:
        return f"EPANET cannot balance the model in {found.value:,.0f} step{'s' * (found.value > 1)} ({when})."

    def advice(self, study: Study, found: Violation) -> str:
        return self.remedy

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "the model would not balance"

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        for status, text in _WARNINGS.items():
            if links := assessment.statuses.get(status):
                yield text.format(some(f"{study.network.link_ids[at]} ({study.when(*links[at])})" for at in links))
        runs, allowed = assessment.runs.values(), study.simulator.engine.own_trials
        if (most := max((run.most_trials for run in runs if not len(run.unbalanced)), default=0)) > allowed:
            yield (
                f"The model needs up to {most} trials to balance, but its TRIALS option allows {allowed}. "
                "Raise that before you run it in EPANET."
            )


class EmptyTank(Constraint):
    """The engine shuts an empty tank's outlets. This is the guard behind that."""

    name, element, quantity, words = "tank_empty", "tank", "length", "depth drawn while empty"
    remedy = "EPANET goes on drawing water that is not there. Add supply or storage, or shorten the run."
    is_upper = True

    def members(self, study: Study) -> np.ndarray:
        return study.network.tanks

    def applies(self, study: Study, case: int) -> bool:
        return len(study.simulator.equipment.tank_area) > 0 and not study.cases[case].is_static

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.full(len(study.simulator.equipment.tank_area), _PHANTOM_DEPTH)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        equipment, outflow = study.simulator.equipment, -study.simulator.inflows(run)
        lasting = np.diff(run.times, append=run.times[-1]) if run.times[0] == 0 < run.times[-1] else _SNAPSHOT_LASTS
        lasting = _SNAPSHOT_LASTS if study.simulator.steady else lasting
        drawing = (run.levels <= equipment.tank_min_level + 1e-5) & (outflow > 10 * NO_FLOW)
        drawn = np.where(drawing, outflow, 0) * np.reshape(lasting, (-1, 1))
        return drawn.sum(axis=0) / np.maximum(equipment.tank_area, 1e-9), drawing.argmax(axis=0)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"tank {self.name_of(study, element)}: it would be drawn while empty"

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        network, simulator = study.network, study.simulator
        for case, run in assessment.runs.items():
            empty = run.levels <= simulator.equipment.tank_min_level + EMPTY_WITHIN
            empty[0] &= simulator.inflows(run)[0] < NO_FLOW  # a tank may well start empty, and fill
            for tank in np.flatnonzero(empty.any(axis=0) & (not study.cases[case].is_static)):
                when = study.when(case, run.times[empty[:, tank].argmax()])
                name = network.node_ids[network.tanks[tank]]
                yield f"Tank {name} runs empty ({when}). Check its supply, controls and volume."
