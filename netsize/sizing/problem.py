"""The problem that a search solves: variables, an objective, and the constraints, some of which it may relax."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment, Relaxed, assess, limits
from netsize.sizing.constraints import CONSTRAINTS
from netsize.sizing.constraints.base import Constraint, Reading
from netsize.sizing.objective import CapitalCost
from netsize.sizing.variables.vector import Variables

_BOUND_PASSES = 5  # a pipe that is widened may raise its neighbour's bound


@dataclass(frozen=True, eq=False)
class Problem:
    study: Study
    variables: Variables
    objective: CapitalCost
    baseline: Assessment  # of the input; of the first start, if the input's sizes are placeholders
    relaxed: Relaxed = field(default_factory=dict)

    def sizes_at(self, position: np.ndarray) -> Sizes:
        return self.variables.sizes(position)

    def assess(self, position: np.ndarray, fine: bool, only: int | None = None) -> Assessment:
        return assess(self.study, self.sizes_at(position), fine, self.relaxed, only)

    def cost(self, position: np.ndarray, assessment: Assessment) -> float:
        return self.variables.total(position) + self.objective.running_cost(self.study, assessment)

    def limits(self, constraint: Constraint, case: int, fine: bool) -> np.ndarray:
        return limits(self.study, constraint, case, fine, self.relaxed)

    @property
    def bounds(self) -> dict[Constraint, Callable[[np.ndarray], np.ndarray]]:
        """The constraints on the sizes alone."""
        found = ((each, each.least_bores(self.study)) for each in CONSTRAINTS)
        return self.study.remember("bounds", lambda: {each: least for each, least in found if least})

    def lowest(self, position: np.ndarray, only: Constraint | None = None) -> np.ndarray:
        """The least position that those constraints allow each variable, with the others as they are."""
        pipes, lowest = self.variables.pipes, np.zeros(len(position))
        if bounds := [least for each, least in self.bounds.items() if only in (None, each)]:
            bore = self.sizes_at(position).bore
            least_bore = np.max([least(bore) for least in bounds], axis=0)
            lowest[: pipes.count] = np.minimum(pipes.at_least(least_bore[pipes.links]), pipes.widest)
        return lowest

    def bounded(self, position: np.ndarray) -> np.ndarray:
        """The nearest design that meets them."""
        for _ in range(_BOUND_PASSES):
            if (position >= (lowest := self.lowest(position))).all():
                break
            position = np.maximum(position, lowest)
        return position

    def relaxing(self, breaches: Iterable[Reading]) -> "Problem":
        """The problem without these limits. The last check still reports them."""
        relaxed = {key: dict(values) for key, values in self.relaxed.items()}
        for breach in breaches:
            values = breach.constraint.tolerated(self.study, breach)
            given = relaxed.setdefault((breach.constraint, breach.case), {})
            given.update(zip(breach.elements.tolist(), values.tolist(), strict=True))
        return replace(self, relaxed=relaxed)

    def still_breached(self, assessment: Assessment) -> list[Reading]:
        """The breaches that are left of an assessment that was made before some limits were relaxed."""
        left = []
        for breach in assessment.breaches:
            table = np.atleast_2d(self.limits(breach.constraint, breach.case, assessment.fine))
            left.append(
                replace(breach, limits=table[np.minimum(breach.steps, len(table) - 1), breach.elements]).breached()
            )
        return [breach for breach in left if breach]

    def out_of_reach(self) -> list[Reading]:
        """The baseline's breaches that no sizes mend, each with the best value that it can get."""
        baseline = self.baseline
        return [part for each in baseline.breaches for part in each.constraint.out_of_reach(self, each, baseline)]

    def missed_by_input(self, constraint: Constraint, case: int) -> Reading | None:
        """A working input's own breach."""
        breaches = self.baseline.breaches if self.study.working else []
        table = self.study.remember("missed", lambda: {(each.constraint, each.case): each for each in breaches})
        return table.get((constraint, case))

    def is_kept_by_input(self, breach: Reading) -> np.ndarray:
        """By element."""
        if not (own := self.missed_by_input(breach.constraint, breach.case)):
            return np.full(len(breach.elements), self.study.working)
        return ~(np.isin(breach.elements, own.elements) | breach.constraint.is_indivisible)

    def is_harm(self, breach: Reading) -> np.ndarray:
        """By element: the input keeps this limit, or misses it by clearly less."""
        harm = self.is_kept_by_input(breach)
        if own := self.missed_by_input(breach.constraint, breach.case):
            _, mine, theirs = np.intersect1d(breach.elements, own.elements, assume_unique=True, return_indices=True)
            harm[mine] = breach.constraint.worsened(breach.values[mine], own.values[theirs])
        return harm

    @staticmethod
    def severity(breach: Reading) -> np.ndarray:
        """By element. Any miss counts, and a wide one does not drown the others."""
        return 0.2 + np.log1p(breach.constraint.shortfall(breach))

    def violation(self, assessment: Assessment) -> tuple[float, float]:
        """How badly a design fails: the harm that it does, and the rest."""
        harm = rest = 0.0
        for breach in assessment.breaches:
            each, harmful = self.severity(breach), self.is_harm(breach)
            harm, rest = harm + float(each[harmful].sum()), rest + float(each[~harmful].sum())
        return harm, rest
