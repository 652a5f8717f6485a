"""The heads of the chosen pumps: one variable for each station. The flow of its duty is settled beforehand."""

from dataclasses import dataclass, replace

import numpy as np

from netsize.hydraulics.duties import LEAST_HEAD, Duties, of_pumps
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.rows import Solution
from netsize.sizing.objective import power_at
from netsize.sizing.variables.pipes import between
from netsize.sizing.variables.vector import Moves, to_millimetres

# Options lie 2 m apart at first, and then a tenth of the head: a step from a working head never stalls the pump.
_FIRST_STEP, _GROWTH = 2.0, 1.1
_REACH, _LEAST_REACH = 3.0, 150.0  # times the first head; and m above it
_TIE_BREAK = 1e-3  # a price for a metre, so that head is not wasted even where it is free


@dataclass(frozen=True, eq=False)
class PumpHeads:
    variable: np.ndarray  # by pump; -1 where it is not chosen
    flow: np.ndarray  # by pump, of its duty
    links: np.ndarray
    slots: np.ndarray  # in a state's settings
    unit: float  # m in the file's unit of length
    height: np.ndarray  # (variables, options): the duty's head
    cost: np.ndarray
    top: np.ndarray
    start: np.ndarray

    @property
    def resistance(self) -> np.ndarray:
        return -self.height

    def apply(self, sizes: Sizes, position: np.ndarray) -> Sizes:
        heads = to_millimetres(between(self.height, np.arange(len(position)), position), self.unit)
        return replace(sizes, duty=np.column_stack([self.flow, np.append(heads, np.nan)[self.variable]]))

    def losses(self, moves: Moves, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A one-point curve gives (4 s² - (q / Q)²) / 3 times its duty's head, at speed s and flow q."""
        owner, pumps = np.nonzero(moves.group[:, None] == self.variable)
        more = between(self.height, moves.group, moves.end) - between(self.height, moves.group, moves.start)
        speed = np.array([state.setting[self.slots[pumps]] for state in solution.states])
        gain = (4 * speed**2 - (solution.flow[:, self.links[pumps]] / self.flow[pumps]) ** 2) / 3
        return self.links[pumps], owner, -more[owner] * np.maximum(gain, 0.1 * speed**2)


def pump_heads(study: Study, duties: Duties, first: np.ndarray) -> PumpHeads:
    """`first` is each pump's head to start from."""
    network, flow = study.network, duties.points[:, 0]
    leaders, variable = np.unique(np.r_[-1, duties.station], return_inverse=True)
    leaders, variable = leaders[1:], variable[1:] - 1
    offset = _FIRST_STEP / (_GROWTH - 1)

    def position(head: np.ndarray) -> np.ndarray:
        return np.log1p((head - LEAST_HEAD) / offset) / np.log(_GROWTH)

    top = np.ceil(position(np.maximum(_REACH * first[leaders], first[leaders] + _LEAST_REACH))).astype(int)
    height = LEAST_HEAD + offset * (_GROWTH ** np.minimum(np.arange(top.max() + 1), top[:, None]) - 1)
    # The objective prices a pump that runs. One that stands by costs the power at its duty.
    per_kw, per_metre = of_pumps(study.design.economics, network, "cost_per_kw"), np.full(len(top), _TIE_BREAK)
    for pump in np.flatnonzero(duties.idle).tolist():
        per_metre[variable[pump]] += per_kw[pump] * power_at(study, pump, flow[pump], 1.0)
    slots, cost = study.simulator.slot(network.pumps), per_metre[:, None] * height
    start = position(first[leaders])
    return PumpHeads(variable, flow, network.pumps, slots, network.units.length, height, cost, top, start)
