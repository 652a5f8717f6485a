"""Over an extended period, tanks neither run lower nor refill less than in the input."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import dijkstra

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.diagnosis import never_refilled
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.runs import Run, TimeStep
from netsize.hydraulics.storage import PeriodResponse
from netsize.hydraulics.study import Study
from netsize.model.topology import weighted_graph
from netsize.sizing.constraints.base import Constraint, Reading, Violation
from netsize.sizing.constraints.rows import Block

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.problem import Problem
    from netsize.sizing.surrogate.surrogate import Surrogate


class _TankLevel(Constraint):
    element, quantity = "tank", "length"
    remedy = "Check the pumps, controls and storage, or raise tank_drop."
    cushion = 0.1

    def members(self, study: Study) -> np.ndarray:
        return study.network.tanks

    def applies(self, study: Study, case: int) -> bool:
        return case == BASE and not study.simulator.steady and len(study.network.tanks) > 0 and study.working

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return self.values(study, study.reference(case, fine), study.input_sizes)[0] - study.design.criteria.tank_drop

    def derivatives(self, run: Run, response: PeriodResponse, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The steps at which the levels are held, and the response of those levels."""
        raise NotImplementedError

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        if anchor := surrogate.anchor:
            steps, by_flow = self.derivatives(anchor.run, anchor.response, surrogate.limits(self, BASE))
            levels = np.take_along_axis(anchor.run.levels, steps, 0)
            yield anchor.block(self, levels, surrogate.limits(self, BASE), by_flow, times=anchor.run.times[steps])

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"tank {self.name_of(study, element)}: {self.words}"


class LowestLevel(_TankLevel):
    name, words = "tank_lowest_level", "lowest level"

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return run.levels.min(axis=0), run.levels.argmin(axis=0)

    def derivatives(self, run: Run, response: PeriodResponse, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return response.level_steps, response.levels

    def admissible(self, surrogate: "Surrogate", step: TimeStep) -> TimeStep:
        tanks = np.arange(len(step.levels))
        least = surrogate.limits(self, BASE) + surrogate.back_off_at(self, np.array(BASE), tanks)
        # The input's own lowest level is always on offer.
        least = np.minimum(least, surrogate.study.input_run.levels.min(axis=0))
        return replace(step, levels=np.maximum(step.levels, least))

    def blamed(self, problem: "Problem", assessment: "Assessment") -> list[Reading]:
        """Beside a tank there is no head loss for wider pipes to win back: a junction there needs a higher level."""
        study, run = problem.study, assessment.runs[BASE]
        network, before = study.network, study.reference(BASE, assessment.fine).levels.min(axis=0)
        lowest, steps = self.values(study, run, assessment.sizes)
        needed = np.full(len(lowest), -np.inf)
        for breach in assessment.breaches:
            if (breach.constraint.element, breach.constraint.is_upper, breach.case) != ("junction", False, BASE):
                continue
            tank = study.remember("nearest tanks", lambda: _nearest_tanks(study))[breach.elements]
            level = run.levels[breach.steps, tank]
            lost = network.elevation[network.tanks[tank]] + level - network.elevation[breach.elements] - breach.values
            hangs = (tank >= 0) & (before[tank] - level > breach.excess) & (abs(lost) < 3 * breach.excess + 0.3)
            np.maximum.at(needed, tank[hangs], (level + breach.excess)[hangs])
        tighter = Reading(self, BASE, np.arange(len(lowest)), lowest, needed, steps).breached()
        return [tighter] if tighter else []


class RefillLevel(_TankLevel):
    name, words = "tank_refill_level", "refill level"

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return run.refill, np.full(run.levels.shape[1], len(run.times) - 1)

    def derivatives(self, run: Run, response: PeriodResponse, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A peak at which a pump stops cannot be raised. If it is too low, another must be."""
        peak, tanks = (run.refill < limits).astype(int)[None], np.arange(len(limits))
        return response.refill_steps[peak, tanks], response.refill[peak, tanks]


class FinalLevel(_TankLevel):
    """With placeholder sizes there is no input to compare with, so a tank must end about where it starts."""

    name, words = "tank_end_level", "final level"

    def applies(self, study: Study, case: int) -> bool:
        return case == BASE and not study.simulator.steady and len(study.network.tanks) > 0 and not study.working

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return study.input_run.levels[0] - study.design.criteria.tank_drop

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return run.levels[-1], np.full(run.levels.shape[1], len(run.times) - 1)

    def derivatives(self, run: Run, response: PeriodResponse, limits: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.full((1, run.levels.shape[1]), len(run.times) - 1), response.end

    def out_of_reach(self, problem: "Problem", breach: Reading, assessment: "Assessment") -> list[Reading]:
        unfed = breach.take(never_refilled(problem.study.network)[breach.elements])
        return [replace(unfed, values=np.zeros(len(unfed.values)))] if len(unfed.values) else []

    def advice(self, study: Study, found: Violation) -> str:
        if never_refilled(study.network)[found.element]:
            return "No reservoir or inflow can refill it. Look for pumps and valves that nothing ever opens."
        return super().advice(study, found)


def _nearest_tanks(study: Study) -> np.ndarray:
    """By node, the tank nearest along pipes, as an index into the tanks; -1 where none is reached."""
    network = study.network
    graph = weighted_graph(network, network.is_pipe, network.length)
    source = dijkstra(graph, directed=False, indices=network.tanks, min_only=True, return_predecessors=True)[2]
    return np.where(source >= 0, np.searchsorted(network.tanks, source), -1)
