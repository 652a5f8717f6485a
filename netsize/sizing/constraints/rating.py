"""No pipe is laid under more pressure than its class is rated for, running or static."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import BASE, CaseKind
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.base import Constraint, Reading, Violation
from netsize.sizing.constraints.max_pressure import static_out_of_reach
from netsize.sizing.constraints.rows import HEAD, Block, Rows, Solution, StepRows, Term

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.problem import Problem
    from netsize.sizing.surrogate.surrogate import Surrogate

_SHUT_IN = 1e4  # m; no real pressure
_OTHER_CYCLES = 1.0  # m. With other sizes, pumps meet their tanks at other levels


def highest_pressures(study: Study, run: Run) -> np.ndarray:
    """By link, at its worse end."""
    high = np.where(run.high < _SHUT_IN, run.high, np.nan)
    return np.fmax(*high[study.network.ends].T)


def pressures_to_hold(study: Study) -> np.ndarray | None:
    """By link, the pressure that decides its class: the static one, or the running one if that is higher."""
    if not (static := [at for at, case in enumerate(study.cases) if case.is_static]):
        return None
    running, standing = (highest_pressures(study.source, study.reference(case, False)) for case in (BASE, *static))
    cycles = not study.simulator.steady and len(study.network.tanks) > 0 and len(study.network.pumps) > 0
    return np.fmax(running + _OTHER_CYCLES * (cycles and not study.as_built), standing)


class PressureRating(Constraint):
    """The rating depends on the design, so the value that is judged is the pressure above it."""

    name, element, quantity, words = "pressure_rating", "pipe", "pressure", "pressure above its rating"
    remedy = "Offer a stronger class, or lower the pressure with a valve or a break-pressure tank."
    is_upper = per_step = True
    cushion = 0.1

    def applies(self, study: Study, case: int) -> bool:
        return study.design.is_rated and study.cases[case].kind is not CaseKind.CONTINGENCY

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.zeros(len(study.sized))

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        start, end = study.network.ends.T
        steps = np.where(run.high[start] > run.high[end], run.high_at[start], run.high_at[end])
        return highest_pressures(study, run) - sizes.rating, steps

    def out_of_reach(self, problem: "Problem", breach: Reading, assessment: "Assessment") -> list[Reading]:
        return static_out_of_reach(problem, breach)

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        links, (snapshots, cases, times, limits) = surrogate.variables.pipes.links, surrogate.step_limits(self)
        start, end = surrogate.study.network.ends[links].T
        unseen = (cases == BASE) * surrogate.anchor.unseen_rise if surrogate.anchor else 0.0

        def rows(solution: Solution) -> Rows:
            pressure = solution.pressure[snapshots] + unseen
            worse = np.where(pressure[:, start] > pressure[:, end], start, end)
            spare = limits[:, links] + solution.sizes.rating[links] - np.take_along_axis(pressure, worse, 1)
            spare = np.where(spare > -_SHUT_IN / 2, spare, np.inf)
            return StepRows(spare, snapshots=snapshots, terms=[Term(HEAD, worse, -1.0)])

        yield Block(self, cases, times, links, rows)

    def reported(self, study: Study, found: Violation) -> tuple[float, float]:
        rating = float(found.assessment.sizes.rating[found.element])
        return found.value + rating, rating

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "pressure rating" + ("" if own else f" of {self.name_of(study, element)}")

    def fault(self, study: Study, found: Violation, when: str) -> str:
        pressure, rating = self.reported(study, found)
        name = self.name_of(study, found.element)
        has, holds = self.shown(study, pressure, rating), self.shown(study, rating, pressure)
        return f"Pipe {name}: pressure {has} ({when}); its pressure rating is {holds}."
