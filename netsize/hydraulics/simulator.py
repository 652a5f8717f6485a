"""Runs of one model with any sizes and loads, and single time steps of them solved again."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from netsize.hydraulics.engine import Engine, Sizes, State
from netsize.hydraulics.equipment import read_equipment
from netsize.hydraulics.loads import Load
from netsize.hydraulics.losses import LossLaw
from netsize.hydraulics.meter import Meter
from netsize.hydraulics.runs import Run, TimeStep, reduce, watched_links
from netsize.hydraulics.toolkit import NodeValue
from netsize.model.file import ModelFile

_AS_IT_STANDS = Load()
_MOST_DOUBTFUL = 3  # steps of a run, and one in fifty


def _cut_short(states: Iterable[State], usual: Run) -> Iterable[State]:
    """Some sizes make a tank's inlet flutter or a valve hunt. That is no design, and slow to run."""
    steps, failures = 1000 + 4 * len(usual.times), 3 + 2 * len(usual.unbalanced)
    for state in states:
        steps, failures = steps - 1, failures - (not state.balanced)
        if not (steps and failures):
            yield replace(state, balanced=False)
            return
        yield state


class Simulator:
    """`stated` marks further links to watch. With `note_drawing`, runs tell the steps at which a junction draws."""

    def __init__(
        self,
        model: ModelFile,
        peak: bool = True,
        stated: np.ndarray | None = None,
        note_drawing: bool = False,
        meter: Meter | None = None,
    ) -> None:
        self.model, self.network, self.meter = model, model.network, meter or Meter()
        network, self._peak, self._note_drawing = model.network, peak, note_drawing
        self.reopen()
        self.equipment = read_equipment(self.engine)
        self.law = LossLaw(network.units.headloss, network.viscosity)
        self.steady = not network.duration
        self.watched = watched_links(network, np.zeros(len(network.link_ids), dtype=bool) if stated is None else stated)
        self._pumps = self.column(network.pumps)
        self.tank_signs = self.signs_at(network.tanks)
        self._draws: np.ndarray | None = None

    def reopen(self) -> None:
        """Start again from the file, as after an interrupt that left the engines half set."""
        self._engines: dict[tuple[Load, bool], Engine] = {}
        self.engine = self.engine_for(_AS_IT_STANDS)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name not in ("engine", "_engines")}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.reopen()

    def engine_for(self, load: Load, frozen: bool = False) -> Engine:
        key = load.lasting(self.network), frozen
        if key not in self._engines:
            self._engines[key] = Engine(self.model, *key, self.meter)
            if self._note_drawing:
                self._engines[key].note_drawing()
        return self._engines[key]

    def pattern_shifts(self, load: Load = _AS_IT_STANDS) -> list[int]:
        """The times at which a run starts: in a steady model, the saved one and the patterns' busiest."""
        if load.static or not (self._peak and self.steady):
            return [0]
        return sorted({0, *self.engine_for(load).demands.busiest_times})

    @property
    def draws(self) -> np.ndarray:
        """The junctions that draw water at some step. The first run finds them."""
        if self._draws is None:
            self.run(self.engine.own_sizes, _AS_IT_STANDS, fine=False)
        assert self._draws is not None
        return self._draws

    def states(self, sizes: Sizes, load: Load, fine: bool) -> Iterable[State]:
        engine = self.engine_for(load)
        engine.set_sizes(sizes)
        for shift in self.pattern_shifts(load):
            self.meter.runs += 1
            for state in engine.steps(load, fine, shift):
                yield replace(state, time=shift) if shift else state

    def run(self, sizes: Sizes, load: Load, fine: bool, usual: Run | None = None) -> Run:
        """The whole period. A run that goes far worse than the `usual` one is cut short, as unbalanced."""
        states = self.states(sizes, load, fine)
        if usual is not None:
            states = _cut_short(states, usual)
        if self._draws is None and load == _AS_IT_STANDS:
            states = self._noting_draws(states)
        return self.reduce(states, load)

    def settled_run(self, sizes: Sizes, usual: Run) -> Run | None:
        """The base case at the fine accuracy; None if EPANET cannot reach that, which makes a run very slow."""
        left = _MOST_DOUBTFUL + len(usual.times) // 50

        def while_settling() -> Iterable[State]:
            nonlocal left
            for state in self.states(sizes, _AS_IT_STANDS, fine=True):
                yield state
                if (left := left - state.doubtful) < 0:
                    return

        run = self.reduce(while_settling())
        return run if left >= 0 and not len(run.unbalanced) else None

    def _noting_draws(self, states: Iterable[State]) -> Iterable[State]:
        draws, project = self.equipment.emits.copy(), self.engine.project
        undecided = np.flatnonzero(self.network.has_demand & self.network.is_junction & ~draws)
        read = project.reader(NodeValue.DEMAND, undecided)
        for state in states:
            if (drawing := read() > 0).any():
                draws[undecided[drawing]] = True
                undecided = undecided[~drawing]
                read = project.reader(NodeValue.DEMAND, undecided)
            yield state
        self._draws = draws

    def solve(self, sizes: Sizes, load: Load, step: TimeStep, fine: bool) -> State:
        """One time step. In an extended period it has that step's tank levels and link states.

        Where rules answer to pressures or flows, it is the worst of the minutes in which they act.
        """
        frozen = not (self.steady or load.static)
        engine = self.engine_for(load, frozen)
        engine.set_sizes(sizes)
        if frozen:
            engine.set_conditions(step.levels, step.status, step.setting)
        self.meter.runs += 1
        state, *later = engine.steps(load, fine, step.time)
        for other in later:
            if not np.array_equal(other.status, state.status) or not np.array_equal(other.setting, state.setting):
                judged = np.r_[np.flatnonzero(self.draws), [node for node, _ in load.fires]].astype(int)
                state = min(state, other, key=lambda each: np.fmin.reduce(each.pressure[judged], initial=np.inf))
        return replace(state, time=step.time)

    def reduce(self, states: Iterable[State], load: Load = _AS_IT_STANDS) -> Run:
        engine = self._engines.get((load.lasting(self.network), True)) or self.engine_for(load)
        return reduce(states, self.network, self.watched, engine.demands)

    def column(self, links: np.ndarray) -> np.ndarray:
        """Where a run's series hold these watched links."""
        return np.searchsorted(self.watched, links)

    def slot(self, links: np.ndarray) -> np.ndarray:
        """Where a state's status and setting hold these switched links."""
        return np.searchsorted(self.engine.switched, links)

    def signs_at(self, nodes: np.ndarray) -> np.ndarray:
        """(watched links, nodes): 1 where the link's flow enters the node, and -1 where it leaves."""
        meets = self.network.ends[self.watched, :, None] == nodes
        return meets[:, 1].astype(float) - meets[:, 0]

    def inflows(self, run: Run) -> np.ndarray:
        """(steps, tanks)."""
        return run.flows @ self.tank_signs

    def pump_duties(self, run: Run) -> tuple[np.ndarray, np.ndarray]:
        """Flow and head, each (steps, pumps)."""
        return abs(run.flows[:, self._pumps]), run.heads[:, self._pumps, 1] - run.heads[:, self._pumps, 0]

    def demands(self, flow: np.ndarray) -> np.ndarray:
        """What leaves the network at each node; a source's is negative."""
        start, end = self.network.ends.T
        nodes = len(self.network.node_ids)
        return np.bincount(end, flow, nodes) - np.bincount(start, flow, nodes)

    def lifts(self, head: np.ndarray) -> np.ndarray:
        suction, delivery = self.network.ends[self.network.pumps].T
        return head[..., delivery] - head[..., suction]
