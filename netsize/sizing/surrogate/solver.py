"""Solves snapshots and factorises them, each once for a design."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from netsize.hydraulics.engine import Sizes, State
from netsize.hydraulics.runs import TimeStep
from netsize.hydraulics.sensitivity import Linearizer, Sensitivity
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.rows import Solution
from netsize.sizing.variables.vector import Variables

_DESIGNS_KEPT = 2  # the one in hand, and the one on trial


@dataclass(frozen=True, eq=False)
class Snapshot:
    case: int
    step: TimeStep


class Solver:
    """`checkpoint` is called before each design is solved, and may raise to stop the search."""

    def __init__(self, study: Study) -> None:
        self.study, self.linearizer = study, Linearizer(study.simulator)
        self.fine = study.simulator.steady and study.accuracies[-1]
        self.checkpoint: Callable[[], None] | None = None
        self._solved: dict[bytes, tuple[Sizes, dict[Snapshot, State]]] = {}
        # Only one design's factors are kept, for they take far more memory than its states.
        self._factors: tuple[Sizes | None, dict[State, Sensitivity]] = None, {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"checkpoint": None, "_solved": {}, "_factors": (None, {})}

    def solve(self, variables: Variables, position: np.ndarray, snapshots: Sequence[Snapshot]) -> Solution:
        if self.checkpoint:
            self.checkpoint()
        study, key = self.study, position.tobytes()
        sizes, known = self._solved.pop(key) if key in self._solved else (variables.sizes(position), {})
        states = {
            each: known.get(each) or study.simulator.solve(sizes, study.cases[each.case].load, each.step, self.fine)
            for each in snapshots
        }
        self._solved = dict([*self._solved.items(), (key, (sizes, states))][-_DESIGNS_KEPT:])
        return Solution(position, sizes, list(states.values()))

    def sensitivity(self, solution: Solution, at: int) -> Sensitivity:
        if self._factors[0] is not solution.sizes:
            self._factors = solution.sizes, {}
        if (state := solution.states[at]) not in (found := self._factors[1]):
            found[state] = self.linearizer.at(solution.sizes, state)
        return found[state]
