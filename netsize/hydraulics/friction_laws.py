"""Any friction formula inside EPANET, which itself knows only Swamee-Jain.

The model runs as Darcy-Weisbach, and each pipe is stretched: its length is multiplied by the formula's friction factor
over Swamee-Jain's, at its current flow. A step is solved again until no stretch changes. The ratio barely depends on
the flow, so a few rounds do. Gravity, viscosity, laminar flow, minor losses, pumps, valves and controls stay EPANET's.
"""

import re
from contextlib import closing
from dataclasses import dataclass, replace

import numpy as np

from netsize.formulas import equivalent_roughness
from netsize.formulas.exact import GRAVITY as FORMULA_GRAVITY
from netsize.formulas.exact import MAX_RELATIVE_ROUGHNESS, reynolds_number
from netsize.formulas.registry import Formula
from netsize.hydraulics.engine import Engine, State
from netsize.hydraulics.loads import Load
from netsize.hydraulics.losses import GRAVITY, LAMINAR_BELOW, TURBULENT_ABOVE, LossLaw, darcy_factor
from netsize.hydraulics.runs import Run
from netsize.hydraulics.simulator import Simulator
from netsize.hydraulics.toolkit import LinkValue
from netsize.model.file import ModelFile

MAX_ROUNDS = 40
# A pipe has settled when its loss is this close to the formula's: as a fraction, or in metres.
_CLOSE_FRACTION, _CLOSE_METRES = 1e-6, 1e-7


@dataclass(frozen=True, eq=False)
class FormulaRun:
    """Arrays are by pipe, in the order of the links. `run` is None when the formula has no value for some pipe."""

    run: Run | None
    loss: np.ndarray  # friction and minor loss at the pipe's highest flow
    outside: np.ndarray  # at some step the flow was turbulent and outside the formula's range; or it has no value
    most_rounds: int  # solves of one step


class _NoValue(Exception):
    def __init__(self, pipes: np.ndarray) -> None:
        self.pipes = pipes


class _StretchingEngine(Engine):
    def __init__(self, model: ModelFile) -> None:
        super().__init__(model)
        network = self.network
        self.pipes = np.flatnonzero(network.is_pipe)
        self._law = LossLaw("D-W", network.viscosity)
        self._bore, self._length = self.own_sizes.bore[self.pipes], network.length[self.pipes]
        self._roughness = network.roughness[self.pipes]
        in_file = np.maximum(self._roughness / network.units.roughness, 1e-12)  # the toolkit refuses 0
        self.project.set_values(LinkValue.ROUGHNESS, self.pipes, in_file)
        self._stretch = np.ones(len(self.pipes))

    def use(self, formula: Formula) -> None:
        self._formula = formula
        self.outside = np.zeros(len(self.pipes), dtype=bool)
        self.most_rounds = 0
        self._restretch(self._stretch != 1, np.ones(len(self.pipes)))  # no result depends on the formula before

    def loss(self, flow: np.ndarray) -> np.ndarray:
        length, minor = self._length * self._stretch_for(flow), self.network.minor_loss[self.pipes]
        return self._law.loss(flow, self._bore, self._roughness, length, minor)

    def solve_step(self) -> State:
        rounds, settled = 0, False
        while not settled and rounds < MAX_ROUNDS:
            state, rounds = super().solve_step(), rounds + 1
            if not state.balanced:
                break
            flow = state.flow[self.pipes]
            wanted = self._stretch_for(flow)
            change = np.abs(wanted - self._stretch)
            loss = self._law.slope(flow, self._bore, self._roughness) * self._length
            astray = (change > _CLOSE_FRACTION * wanted) & (change * loss > _CLOSE_METRES)
            self._restretch(astray, wanted)
            settled = not astray.any()
        self.most_rounds = max(self.most_rounds, rounds)
        reynolds = self._reynolds(state.flow[self.pipes])
        inside = self._formula.valid.holds(reynolds, self._roughness / self._bore)
        self.outside |= (reynolds >= TURBULENT_ABOVE) & ~inside
        return replace(state, balanced=settled)

    def _reynolds(self, flow: np.ndarray) -> np.ndarray:
        return reynolds_number(np.abs(flow), self._bore, self.network.viscosity)

    def _stretch_for(self, flow: np.ndarray) -> np.ndarray:
        reynolds = self._reynolds(flow)
        turbulent = np.maximum(reynolds, TURBULENT_ABOVE), self._roughness / self._bore
        with np.errstate(all="ignore"):
            ratio = np.where(reynolds > LAMINAR_BELOW, self._formula(*turbulent) / darcy_factor(*turbulent), 1.0)
        if (undefined := ~(np.isfinite(ratio) & (ratio > 0))).any():
            raise _NoValue(undefined)
        # The ratio fades in over EPANET's transition: at a jump in friction a looped network may have no solution.
        share = np.clip((reynolds - LAMINAR_BELOW) / (TURBULENT_ABOVE - LAMINAR_BELOW), 0, 1)
        return 1 + (ratio - 1) * share**2 * (3 - 2 * share)

    def _restretch(self, which: np.ndarray, wanted: np.ndarray) -> None:
        self._stretch[which] = wanted[which]
        lengths = (self._length * self._stretch)[which] / self.network.units.length
        self.project.set_values(LinkValue.LENGTH, self.pipes[which].tolist(), lengths.tolist())


class FormulaSimulator:
    """Runs a simulator's model under one formula after another. `roughness` is sand roughness by link, in m."""

    def __init__(self, simulator: Simulator, roughness: np.ndarray) -> None:
        self._simulator = simulator
        self._engine = _StretchingEngine(_as_darcy_weisbach(simulator.model, roughness))

    def run(self, formula: Formula) -> FormulaRun:
        engine = self._engine
        engine.use(formula)
        try:
            # A first solve that is thrown away, lest a pressure control trip on Swamee-Jain's pressures and stay so.
            with closing(engine.steps(Load(), True)) as steps:  # type: ignore[type-var]
                next(steps)
            run = self._simulator.reduce(
                replace(state, time=state.time + shift)
                for shift in self._simulator.pattern_shifts()
                for state in engine.steps(Load(), True, shift)
            )
            return FormulaRun(run, engine.loss(run.peak[engine.pipes]), engine.outside, engine.most_rounds)
        except _NoValue as fault:
            return FormulaRun(None, np.full(len(engine.pipes), np.nan), fault.pipes, engine.most_rounds)


def native_run(simulator: Simulator) -> FormulaRun:
    """The model under its own law, to set beside the formulas."""
    sizes, network = simulator.engine.own_sizes, simulator.network
    run = simulator.run(sizes, Load(), fine=True)
    by_link = run.peak, sizes.bore, sizes.roughness, network.length, network.minor_loss
    loss = simulator.law.loss(*(values[network.is_pipe] for values in by_link))
    return FormulaRun(run, loss, np.zeros(len(loss), dtype=bool), 1)


def matching_roughness(simulator: Simulator, flow: np.ndarray) -> tuple[np.ndarray, int]:
    """By link, the sand roughness at which Colebrook gives the model's own loss at `flow`, taken as turbulent at least.

    With it comes the number of pipes that no roughness on the Moody diagram matches.
    """
    sizes, pipes = simulator.engine.own_sizes, simulator.network.is_pipe
    bore, viscosity = sizes.bore[pipes], simulator.network.viscosity
    flow = np.maximum(flow[pipes], TURBULENT_ABOVE / reynolds_number(1.0, bore, viscosity))
    slope = simulator.law.slope(flow, bore, sizes.roughness[pipes])
    roughness = np.zeros(len(pipes))
    roughness[pipes] = found = equivalent_roughness(flow, bore, slope * GRAVITY / FORMULA_GRAVITY, viscosity)
    return roughness, int(np.count_nonzero((found == 0) | (found >= MAX_RELATIVE_ROUGHNESS * bore)))


def _as_darcy_weisbach(model: ModelFile, roughness: np.ndarray) -> ModelFile:
    network = replace(model.network, units=replace(model.network.units, headloss="D-W"), roughness=roughness)
    # The toolkit's own option would leave the loss exponent as it was.
    text = re.sub(rb"(?m)^HEADLOSS\s+(H-W|C-M)", b"HEADLOSS D-W", model.engine_text, count=1)
    return replace(model, network=network, engine_text=text)
