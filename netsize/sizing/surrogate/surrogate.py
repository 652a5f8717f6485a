"""The problem as the search works on it: a few snapshots, and each constraint's rows over them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, partial

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.runs import Run
from netsize.hydraulics.storage import PeriodResponse, period_response
from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment, constraints_of, read
from netsize.sizing.constraints import CONSTRAINTS
from netsize.sizing.constraints.base import Constraint
from netsize.sizing.constraints.rows import Block, Rows, Solution
from netsize.sizing.problem import Problem
from netsize.sizing.surrogate.anchor import Anchor, TrustRegion
from netsize.sizing.surrogate.contingencies import LinearContingencies
from netsize.sizing.surrogate.point import Point
from netsize.sizing.surrogate.solver import Snapshot, Solver
from netsize.sizing.variables.vector import Variables

_LESSER_WEIGHT = 0.1  # of a limit that the input misses too: meeting it must not come at the price of new harm
_UNBREACHED_WEIGHT = 0.03
_ROUND_OFF = 1e-6
_WITHOUT_TANKS = 0.2  # of a cushion, in an extended period whose runs differ only by round-off
_SHARE_OF_SPARE = (5.0, 8.0), (0.5, 0.9)  # at these degrees of caution, and between them
UNBOUNDED = 0.0, np.inf

BackOff = Mapping[tuple[Constraint, int], np.ndarray]  # by constraint and case, then by member


@dataclass(frozen=True, eq=False)
class Surrogate:
    """It never changes, so a design keeps its merit. What is learnt makes a new one."""

    problem: Problem
    solver: Solver
    penalty: float  # the cost of a metre of missing margin, in the search's eyes
    snapshots: tuple[Snapshot, ...] = ()
    leading: int = 0  # the first so many stand for the base case as a whole
    fixed: int = 0  # the first so many are never dropped
    back_off: BackOff = field(default_factory=dict)  # margin that is kept, where the snapshots flatter a design
    caution: float = 1.0  # times each constraint's cushion
    anchor: Anchor | None = None
    urgency: float = 1.0  # times the weight of the rows that the anchor breaches
    lesser: float = 1.0  # times the weight of the limits that the input misses too, where they are many
    bounds: tuple[np.ndarray | float, np.ndarray | float] = UNBOUNDED  # the search's own, on each position
    radius: np.ndarray | None = None  # of the trust region: by tank, in m
    contingencies: LinearContingencies | None = None

    def __getstate__(self) -> dict[str, object]:
        return {each.name: getattr(self, each.name) for each in fields(self)}

    @property
    def study(self) -> Study:
        return self.problem.study

    @property
    def variables(self) -> Variables:
        return self.problem.variables

    def limits(self, constraint: Constraint, case: int) -> np.ndarray:
        return self.problem.limits(constraint, case, self.solver.fine)

    def step_limits(self, constraint: Constraint) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The snapshots in which a constraint applies; their cases and times, as columns; and a line of limits each."""
        own = {
            at: each for at, each in enumerate(self.snapshots) if constraint in constraints_of(self.study, each.case)
        }
        cases, times = np.array([(each.case, each.step.time) for each in own.values()]).T
        limits = {case: self.limits(constraint, case) for case in set(cases.tolist())}
        return np.array(list(own)), cases[:, None], times[:, None], np.array([limits[case] for case in cases.tolist()])

    def _cushion(self, constraint: Constraint, case: int) -> np.ndarray | None:
        """It saves whole runs that fail by a hair, but takes only a share of what the baseline has to spare."""
        study, baseline = self.study, self.problem.baseline
        if study.simulator.steady or not (self.caution and constraint.cushion and case in baseline.runs):
            return None
        reading = read(study, constraint, case, baseline.runs[case], baseline.sizes, self.limits(constraint, case))
        spare, most = -constraint.shortfall(reading), self.caution * constraint.cushion
        share = np.interp(self.caution, *_SHARE_OF_SPARE)
        cushion = np.where(spare >= 0, np.minimum(share * spare, most), most)
        return cushion if len(study.network.tanks) else _WITHOUT_TANKS * cushion

    def back_off_at(self, constraint: Constraint, cases: np.ndarray, elements: np.ndarray) -> np.ndarray:
        def by_member(case: int) -> np.ndarray | None:
            parts = self.back_off.get((constraint, case)), self._cushion(constraint, case)
            return np.sum(found, axis=0) if (found := [part for part in parts if part is not None]) else None

        return _looked_up(by_member, cases, elements, 0.0)

    def _weights_at(self, constraint: Constraint, cases: np.ndarray, elements: np.ndarray) -> np.ndarray:
        def by_member(case: int) -> np.ndarray | None:
            if not (missed := self.problem.missed_by_input(constraint, case)):
                return None
            weights = np.ones(len(constraint.members(self.study)))
            lesser = slice(None) if constraint.is_indivisible else missed.elements
            weights[lesser] = _LESSER_WEIGHT * max(self.lesser, 1 / len(missed.elements))
            weights[list(self.problem.relaxed.get((constraint, case), ()))] = 1.0
            return weights

        return _looked_up(by_member, cases, elements, 1.0)

    @cached_property
    def blocks(self) -> list[Block]:
        applied = {each for case in {each.case for each in self.snapshots} for each in constraints_of(self.study, case)}
        blocks = [block for each in CONSTRAINTS if each in applied for block in each.blocks(self)]
        return [*blocks, *TrustRegion().blocks(self), *([self.contingencies.block()] if self.contingencies else [])]

    @cached_property
    def starts(self) -> np.ndarray:
        """Where each block's rows begin among all, and where the last ends."""
        return np.cumsum([0, *(np.prod(block.shape) for block in self.blocks)])

    def _by_row(self, table: Callable[[Block], np.ndarray]) -> np.ndarray:
        return np.concatenate([np.broadcast_to(table(block), block.shape).ravel() for block in self.blocks])

    @cached_property
    def _aims(self) -> tuple[np.ndarray, np.ndarray]:
        """By row, the margin that is kept back, and the weight of missing it.

        Within a trust region the anchor's run is the truth. A row that is short there for no breach, as at a stale
        snapshot, is asked only for its back-off, and only if that comes cheap. A pipe's own limit always does.
        """
        kept = self._by_row(lambda it: self.back_off_at(it.constraint, it.cases, it.elements))
        weights = self._by_row(lambda it: np.minimum(it.weight, self._weights_at(it.constraint, it.cases, it.elements)))
        if (anchor := self.anchor) is None or self.radius is None:
            return kept, weights
        breaches = {(each.constraint, each.case): each for each in anchor.breaches}

        def missing(constraint: Constraint, case: int) -> np.ndarray | None:
            if (breach := breaches.get((constraint, case))) is None:
                return None
            table = np.zeros(len(constraint.members(self.study)))
            table[breach.elements] = constraint.shortfall(breach)
            return table

        short = self._by_row(lambda it: _looked_up(partial(missing, it.constraint), it.cases, it.elements, 0.0))
        there = np.concatenate([block.rows(anchor.solution).margins.ravel() for block in self.blocks])
        optional = (there < kept) & (short == 0) & ~self._by_row(lambda it: np.array(it.bounds_moves))
        weights = np.where(optional, np.minimum(weights, _UNBREACHED_WEIGHT), weights)
        weights = np.where(short > 0, self.urgency * weights, weights)
        return kept + np.minimum(there + short - _ROUND_OFF, 0), weights

    @property
    def weights(self) -> np.ndarray:
        return self._aims[1]

    @cached_property
    def _running(self) -> Callable[[Solution], Rows] | None:
        return self.problem.objective.running_rows(self)

    def evaluate(self, position: np.ndarray) -> Point:
        """The nearest design within the bounds, solved at every snapshot."""
        solution = self.solver.solve(self.variables, self.problem.bounded(position), self.snapshots)
        rows = [block.rows(solution) for block in self.blocks]
        margins = np.concatenate([each.margins.ravel() for each in rows]) - self._aims[0]
        self.study.meter.screened(20_000 * len(rows) + 8 * len(margins))
        return Point(self, solution, rows, margins, self._running(solution) if self._running else None)

    @cached_property
    def ties(self) -> np.ndarray:
        """By row, whether it ties sizes to each other."""
        return self._by_row(lambda block: np.array(block.ties_sizes))

    def anchored(self, position: np.ndarray, assessment: Assessment) -> "Surrogate":
        """Tied to this design and its base run."""
        if self.study.simulator.steady:
            return self
        solution = self.solver.solve(self.variables, position, self.snapshots)
        base = np.flatnonzero([each.case == BASE for each in self.snapshots])
        run = assessment.runs[BASE]
        response = self._response(run, solution, solution)
        anchor = Anchor(self.study.simulator, run, response, solution, assessment.breaches, base)
        return replace(self, anchor=anchor)

    def relinearised(self, solution: Solution) -> "Surrogate":
        """With the same anchor, for designs near this one: narrower mains let a tank's level stray further."""
        if not (self.anchor and len(self.study.network.tanks)):
            return self
        response = self._response(self.anchor.run, self.anchor.solution, solution)
        return replace(self, anchor=replace(self.anchor, response=response))

    def _response(self, run: Run, own: Solution, near: Solution) -> PeriodResponse:
        factors = (self.solver.sensitivity(near, at) for at in range(self.leading))
        return period_response(self.study.simulator, run, own.states[: self.leading], factors)

    def posed(self, problem: Problem) -> "Surrogate":
        """For a problem with other costs, or with more limits relaxed."""
        back_off = {key: values.copy() for key, values in self.back_off.items()}
        for key in back_off.keys() & problem.relaxed.keys():
            back_off[key][list(problem.relaxed[key].keys() - self.problem.relaxed.get(key, {}).keys())] = 0.0
        contingencies = self.contingencies and self.contingencies.without(problem.relaxed)
        return replace(self, problem=problem, back_off=back_off, contingencies=contingencies)


def _looked_up(
    by_member: Callable[[int], np.ndarray | None], cases: np.ndarray, elements: np.ndarray, default: float
) -> np.ndarray:
    table = np.full(np.broadcast_shapes(cases.shape, elements.shape), default)
    for case in np.unique(cases).tolist():
        if (values := by_member(case)) is None:
            continue
        if cases.ndim == 2 and cases.shape[1] == 1:
            table[cases[:, 0] == case] = values[elements]
        else:
            table = np.where(cases == case, values[elements], table)
    return table
