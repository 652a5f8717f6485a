"""Valves do what real ones would. EPANET opens a PSV that alone feeds a zone, and lets a PBV add head in reverse."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.engine import NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.model.network import LinkKind
from netsize.sizing.constraints.base import Constraint, Violation
from netsize.sizing.constraints.rows import FLOW, HEAD, Block, Rows, Solution, StepRows, Term
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.surrogate.surrogate import Surrogate

_HOLDS_WITHIN = 2e-3  # m of its setting, when a valve regulates


class SustainedPressure(Constraint):
    """The setting may change during a run, so the value that is judged is the pressure above it."""

    name, element, quantity, words = "psv_pressure", "valve", "pressure", "inlet pressure"
    remedy = "A real PSV would throttle, and starve what lies behind it. Lower its setting, or add supply."
    per_step = True

    def members(self, study: Study) -> np.ndarray:
        return np.flatnonzero(study.network.link_kind == LinkKind.PSV)

    def applies(self, study: Study, case: int) -> bool:
        return len(study.remember(self, lambda: self.members(study))) > 0 and not study.cases[case].is_static

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.full(len(self.members(study)), -_HOLDS_WITHIN)

    def _above(self, study: Study, head: np.ndarray, flow: np.ndarray, setting: np.ndarray) -> np.ndarray:
        network, valves = study.network, self.members(study)
        setting = setting[:, study.simulator.slot(valves)] * study.simulator.equipment.pressure_unit
        return np.where(
            (flow > NO_FLOW) & (setting > 0), head - network.elevation[network.ends[valves, 0]] - setting, np.inf
        )

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, None]:
        columns = study.simulator.column(self.members(study))
        return self._above(study, run.heads[:, columns, 0], run.flows[:, columns], run.setting), None

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        study, (snapshots, cases, times, limits) = surrogate.study, surrogate.step_limits(self)
        valves, lines = self.members(study), snapshots[:, None]
        inlets = study.network.ends[valves, 0]

        def rows(solution: Solution) -> Rows:
            setting = np.array([solution.states[at].setting for at in snapshots])
            above = self._above(study, solution.head[lines, inlets], solution.flow[lines, valves], setting)
            return StepRows(above - limits, snapshots=snapshots, terms=[Term(HEAD, inlets, 1.0)])

        yield Block(self, cases, times, np.arange(len(valves)), rows)

    def reported(self, study: Study, found: Violation) -> tuple[float, float]:
        slot = study.simulator.slot(self.members(study)[found.element])
        setting = found.assessment.step(found.case, found.step).setting[slot] * study.simulator.equipment.pressure_unit
        return found.value + setting, setting

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"setting of valve {self.name_of(study, element)}"


class BreakerDirection(Constraint):
    name, element, quantity, words = "pbv_flow", "valve", "flow", "flow"
    remedy = "In reverse, EPANET makes a pressure-breaker valve add head. Add a check valve beside it."
    per_step = True

    def members(self, study: Study) -> np.ndarray:
        return np.flatnonzero(study.network.link_kind == LinkKind.PBV)

    def applies(self, study: Study, case: int) -> bool:
        return len(study.remember(self, lambda: self.members(study))) > 0 and not study.cases[case].is_static

    def _reversed_in_input(self, study: Study) -> np.ndarray:
        source = study.source
        return (self.values(source, source.input_run, source.input_sizes)[0].min(axis=0) < -NO_FLOW) & study.working

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return study.remember((self, "limits"), lambda: np.where(self._reversed_in_input(study), -np.inf, -NO_FLOW))

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, None]:
        valves, simulator = self.members(study), study.simulator
        breaking = (run.status[:, simulator.slot(valves)] > Status.CLOSED) & (
            run.setting[:, simulator.slot(valves)] > 0
        )
        return np.where(breaking, run.flows[:, simulator.column(valves)], np.inf), None

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        valves, (snapshots, cases, times, limits) = self.members(surrogate.study), surrogate.step_limits(self)
        slots, scale = surrogate.study.simulator.slot(valves), self.scale(limits)

        def rows(solution: Solution) -> Rows:
            breaking = np.array([solution.states[at].setting[slots] > 0 for at in snapshots])
            spare = np.where(breaking, scale * (solution.flow[snapshots[:, None], valves] - limits), np.inf)
            return StepRows(spare, snapshots=snapshots, terms=[Term(FLOW, valves, scale)])

        yield Block(self, cases, times, np.arange(len(valves)), rows)

    def scale(self, limits: np.ndarray) -> float:
        return 1e3  # a litre a second weighs as much as a metre

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"direction of flow in valve {self.name_of(study, element)}"

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        if len(self.members(study)) and len(valves := np.flatnonzero(self._reversed_in_input(study))):
            named = some(self.name_of(study, at) for at in valves.tolist())
            yield f"Water runs backwards through these pressure-breaker valves, so EPANET makes them add head: {named}."
