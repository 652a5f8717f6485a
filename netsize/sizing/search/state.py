"""What one line of search holds: its surrogate, the best design that it has judged, and the work that is left."""

import time
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from netsize.sizing.assessment import Assessment
from netsize.sizing.problem import Problem
from netsize.sizing.search.options import Budget, Options, Progress
from netsize.sizing.surrogate.point import Label, Point
from netsize.sizing.surrogate.refinement import Refinement, refined
from netsize.sizing.surrogate.selection import based_on
from netsize.sizing.surrogate.solver import Solver
from netsize.sizing.surrogate.surrogate import Surrogate

# A repair that seemed too dear multiplies the penalty by the first: up to the second, or at first the third.
_PENALTY_STEP, _MOST_PENALTY, _UTMOST_PENALTY = 5.0, 25.0, 15_625.0
_PATIENCE = 0.8  # of the utmost work; the rest is for the fallbacks
_RETREAT = 1.3  # times the utmost work, which the search for a harmless design may reach
_SHOWN = 0.05  # m; in an extended period, a shortfall beyond the cushions


class Stopped(Exception):
    """The caller, or the time limit, ends the search."""


@dataclass(frozen=True, eq=False)
class Candidate:
    """A design that has been judged in every case."""

    position: np.ndarray
    cost: float
    harm: float  # violation of what the input keeps
    unmet: float  # other violation
    assessment: Assessment

    @property
    def passes(self) -> bool:
        return not self.assessment.breaches

    @property
    def violation(self) -> float:
        return self.harm + self.unmet

    @property
    def rank(self) -> tuple[float, float, float]:
        """No harm first, then the criteria, then the cost."""
        return round(self.harm, 2), round(self.unmet, 2), self.cost


class Search:
    """It can be pickled, to go on in another process."""

    def __init__(self, problem: Problem, start: np.ndarray, budget: Budget, options: Options) -> None:
        self.study, self.budget, self.options = problem.study, budget, options
        pipes = problem.variables.pipes
        typical = pipes.by_group(pipes.price)[np.arange(pipes.count), (pipes.top + 1) // 3]
        self.least_penalty = max(float(typical.sum()), 1.0)  # about the whole network's cost, for a metre
        self.least_penalty += problem.objective.running_cost(self.study, problem.baseline)
        self.least_penalty += float(problem.variables.cost[pipes.count :, -1].sum())
        self.start, self.surrogate = (
            start,
            Surrogate(problem, Solver(self.study), self.least_penalty, caution=budget.caution),
        )
        self.stage, self.planned, self._share = "Starting", budget.work, 0.0
        self.found: Candidate | None = None  # the best
        self.has_gained = False  # a design that the search has made, and no mere start or fallback, has passed
        self.is_retreating = False  # any design that does no harm ends it
        self.last: Candidate | None = None
        self.passed: list[np.ndarray] = []  # each design that did no harm, and was the best in its turn
        self.accuracies = self.study.accuracies[: 1 if self.is_slow else None]
        self.refusals: dict[int, tuple[Candidate, Label]] = {}  # by variable: what one size less broke, and in which

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"options": Options(self.options.thorough, self.options.seed)}

    @property
    def problem(self) -> Problem:
        return self.surrogate.problem

    @property
    def best(self) -> Candidate:
        assert self.found is not None
        return self.found

    @property
    def passes(self) -> bool:
        return self.found is not None and self.found.passes

    @property
    def is_slow(self) -> bool:
        """An extended period, of which few runs can be afforded."""
        return self.budget.is_tight and not self.study.simulator.steady

    @property
    def level_ranges(self) -> np.ndarray:
        """By tank. A trust region's radius is a share of them."""
        equipment = self.study.simulator.equipment
        return np.maximum(equipment.tank_max_level - equipment.tank_min_level, 0.1)

    @property
    def spent(self) -> float:
        """The share of the budget."""
        return self.study.meter.work / self.budget.work

    @property
    def is_exhausted(self) -> bool:
        """Only harm is still worth any work."""
        return self.study.meter.work > self.budget.utmost

    @property
    def has_retreated(self) -> bool:
        return self.is_retreating and not self.best.harm

    def may_go_on(self, until: float, patience: float = _PATIENCE) -> bool:
        """Up to a share of the budget. Until a design of its own has passed, up to a share of the utmost instead."""
        if self.has_retreated:
            return False
        return self.spent < until if self.has_gained else self.study.meter.work < patience * self.budget.utmost

    def is_beaten(self, cost: float, margin: float = 1.0) -> bool:
        return self.passes and cost >= self.best.cost * margin - 1e-9

    def checkpoint(self) -> None:
        """Report the progress, and stop if asked to."""
        options, meter, variables = self.options, self.study.meter, self.problem.variables
        self._share = max(self._share, min(meter.work / self.planned, 0.99))
        if options.on_event:
            cost = variables.price(self.best.position) if self.passes else None
            if options.on_event(Progress(self.stage, self._share, cost, meter.runs)):
                raise Stopped
        if options.deadline is not None and time.monotonic() > options.deadline:
            raise Stopped

    def evaluate(self, position: np.ndarray) -> Point:
        return self.surrogate.evaluate(position)

    def assess(self, position: np.ndarray, even_if_beaten: bool = False) -> Candidate:
        """In every case and step, at each accuracy until one fails."""
        problem, cost = self.problem, None
        position = problem.bounded(position)
        for fine in self.accuracies:
            assessment = problem.assess(position, fine)
            cost = problem.cost(position, assessment) if cost is None else cost
            if assessment.breaches or (self.is_beaten(cost) and not even_if_beaten):
                break
        assert cost is not None
        return Candidate(position, cost, *problem.violation(assessment), assessment)

    def judge(self, position: np.ndarray, only_if_it_passes: bool = False) -> Candidate:
        """Assess a design, and keep it if it is the best."""
        known = [it for it in (self.last, self.found) if it and np.array_equal(position, it.position)]
        candidate = self.last = known[0] if known else self.assess(position)
        if (self.found is None or candidate.rank < self.found.rank) and (candidate.passes or not only_if_it_passes):
            self.found = candidate
            self.passed += [candidate.position] * (not candidate.harm)
        if self.surrogate.solver.checkpoint:
            self.checkpoint()
        return candidate

    def base_on(self, candidate: Candidate) -> None:
        self.surrogate = based_on(self.surrogate, candidate.position, candidate.assessment)

    def refine(self, failed: Candidate) -> Refinement:
        """Learn from a design that has failed."""
        surrogate = self.surrogate
        # If the surrogate showed the failure, its repair seemed too dear.
        shown = self.evaluate(failed.position).margins.min() < -_SHOWN * (surrogate.anchor is not None)
        if shown and surrogate.radius is None:
            most = (_MOST_PENALTY if self.has_gained else _UTMOST_PENALTY) * self.least_penalty
            penalty = min(_PENALTY_STEP * surrogate.penalty, most)
            # Harm is mended first, so the limits that the input misses too keep the price that they had.
            lesser = surrogate.lesser * surrogate.penalty / penalty if failed.harm else 1.0
            surrogate = replace(surrogate, penalty=penalty, lesser=lesser)
        refinement = refined(surrogate, failed.position, failed.assessment)
        self.surrogate = refinement.surrogate
        return refinement

    def pose(self, problem: Problem) -> None:
        """Go on with other costs, or with more limits relaxed."""
        self.surrogate, self.last = replace(self.surrogate.posed(problem), penalty=self.least_penalty, lesser=1.0), None
        self.found = self.found and self.judged_anew(self.found)

    def retreating_to(self, design: Candidate) -> "Search":
        """A search from that design, for any that does no harm. It shares the work, but nothing that was learnt."""
        other, solver = copy(self), self.surrogate.solver
        other.budget = replace(self.budget, share=_RETREAT * self.budget.share, left=_RETREAT * self.budget.left)
        other.surrogate = Surrogate(self.problem, solver, self.least_penalty, caution=self.budget.caution)
        other.found, other.last, other.passed = design, None, []
        other.has_gained, other.is_retreating = False, True
        other.base_on(design)
        return other

    def judged_anew(self, design: Candidate) -> Candidate:
        """Under the problem as it is now posed, from the runs that the design has had."""
        problem = self.problem
        assessment = replace(design.assessment, breaches=problem.still_breached(design.assessment))
        if not assessment.breaches and assessment.fine != self.accuracies[-1]:
            return self.assess(design.position, even_if_beaten=True)
        cost = problem.cost(design.position, assessment)
        return Candidate(design.position, cost, *problem.violation(assessment), assessment)
