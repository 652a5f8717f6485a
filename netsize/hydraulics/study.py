"""A model, its brief and its cases, with the runs that a design is compared with."""

import copy
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from netsize.errors import InputError
from netsize.hydraulics.cases import BASE, CaseKind, contingency_steps, load_cases
from netsize.hydraulics.duties import Duties, first_duties, is_off_its_curve
from netsize.hydraulics.engine import CUT_OFF_PRESSURE, FINE_ACCURACY, Sizes
from netsize.hydraulics.loads import Load
from netsize.hydraulics.meter import Meter
from netsize.hydraulics.runs import Run, TimeStep
from netsize.hydraulics.simulator import Simulator
from netsize.hydraulics.toolkit import Status
from netsize.model.file import ModelFile
from netsize.model.topology import fed_nodes, near_pumps
from netsize.spec.design import Design
from netsize.spec.quantities import clock

_MOST_KEPT = 4_000_000  # links, over the input's contingency runs that are kept
_Kept = TypeVar("_Kept")


def _alike(one: Sizes, other: Sizes) -> bool:
    """Whether the engine gets the same numbers from both."""
    same_plant = one.duty is other.duty and one.rise is other.rise
    return same_plant and np.array_equal(one.bore, other.bore) and np.array_equal(one.roughness, other.roughness)


class Study:
    """Its `source` is the study of the input: itself, unless it is the study of a written model."""

    def __init__(self, model: ModelFile, design: Design, as_built: bool = False) -> None:
        """`as_built` takes the sizes as real, even if they are all alike."""
        if not design.sized.any():
            raise InputError(f"{model.name} has no pipes to size or check. Add them under [PIPES].")
        self.network, self.design, self.sized, self.as_built = model.network, design, design.sized, as_built
        self.source, self.meter = self, Meter()
        self.links = np.arange(len(self.sized))  # by link of the input, its index in this model
        self.twins: dict[int, int] = {}  # by link of this model
        self._remembered: dict[Hashable, Any] = {}
        self.simulator = self._simulator(model)
        self._references: dict[tuple[int, bool], Run] = {}
        self.input_run = self.simulator.run(self.input_sizes, Load(), fine=False)
        self.run_work = self.meter.work
        self.draws = self.simulator.draws
        self.cases, self.cut_offs = load_cases(self.network, design, self.draws)
        self.working = as_built or self._is_working()
        if self.working:
            self._references[BASE, False] = self.input_run
        # Judge at the model's own accuracy, which its owner sees, and at a fine one, which is nearer the truth.
        coarse = self.simulator.engine.own_accuracy > FINE_ACCURACY
        settles = coarse and (not self.working or self._settles())
        self.accuracies = (False, True) if settles else (False,)

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_remembered": {}}

    def remember(self, key: Hashable, compute: Callable[[], _Kept]) -> _Kept:
        """Work something out once for this model."""
        if key not in self._remembered:
            self._remembered[key] = compute()
        return self._remembered[key]

    def _simulator(self, model: ModelFile) -> Simulator:
        criteria, stated = self.design.criteria, np.zeros(len(model.network.link_ids), dtype=bool)
        stated[self.links] = ~np.isnan(criteria.link_min_flow) | ~np.isnan(criteria.link_max_flow)
        stated[list(self.twins.values())] = stated[list(self.twins)]
        return Simulator(model, criteria.peak, stated, criteria.only_when_drawing, self.meter)

    def _is_working(self) -> bool:
        """Whether the input's sizes are real ones, whose service is to be protected."""
        if (stated := self.design.criteria.protect_input) is not None:
            return stated
        network, run = self.network, self.input_run
        alike = self.design.existing == "replace" and len(np.unique(network.diameter[network.is_pipe])) == 1
        if alike or is_off_its_curve(self, run):
            return False
        # A junction behind a shut link or an empty tank tells nothing about the sizes.
        failing = [*run.unbalanced[:1], *np.unique(run.low_at[run.low < CUT_OFF_PRESSURE])[:1]]
        for step in failing:
            state = self.simulator.solve(self.input_sizes, self.cases[BASE].load, run.steps[step], False)
            starved = np.flatnonzero(state.pressure < CUT_OFF_PRESSURE)
            if not len(starved) or not np.isin(starved, state.supply.isolated).all():
                return False
        return True

    def _settles(self) -> bool:
        """Whether the input balances at the fine accuracy."""
        usual = self.input_run
        sound = not (len(usual.unbalanced) or (usual.low < CUT_OFF_PRESSURE).any())
        if run := self.simulator.settled_run(self.input_sizes, usual) if sound else None:
            self._references[BASE, True] = run
        return run is not None

    @property
    def input_sizes(self) -> Sizes:
        return self.source.simulator.engine.own_sizes

    @cached_property
    def reference_sizes(self) -> Sizes:
        """The input's if they work. Placeholders say nothing, so the widest pipes show what the network can do."""
        if self.working:
            return self.input_sizes
        return replace(self._widest_sizes(), duty=self.duties.points if self.duties else None)

    @cached_property
    def duties(self) -> Duties | None:
        """Of the input's pumps that are to be chosen."""
        if self is not self.source:
            return self.source.duties
        return None if self.as_built else first_duties(self, self._widest_sizes())

    def revise_duties(self, duties: Duties) -> None:
        self.duties, self._remembered = duties, {}

    def _widest_sizes(self) -> Sizes:
        own = self.input_sizes
        widest = np.array([catalog.bore[-1] for catalog in self.design.catalogs])[self.design.catalog_of]
        bore = np.where(self.design.sized, widest, own.bore)
        return replace(own, bore=bore, area=np.pi / 4 * bore**2)

    def reference(self, case: int, fine: bool) -> Run:
        """The run of the reference sizes, in the input's numbering of the links."""
        source = self.source
        kept = source._references
        if (case, fine) not in kept:
            this = source.cases[case]
            steps = source.peak_steps(source.reference(this.during, fine)) if not this.is_period else []
            run = source.run(source.reference_sizes, case, fine, steps)
            if not this.is_period and len(kept) * len(self.sized) > _MOST_KEPT:
                return run
            kept[case, fine] = run
        return kept[case, fine]

    @cached_property
    def peak_demands(self) -> np.ndarray:
        """By node, at the busiest step."""
        steady = self.source.simulator.steady and not self.source.simulator.equipment.emits.any()
        run = self.input_run if steady and not len(self.input_run.unbalanced) else self.reference(BASE, False)
        return self.source.simulator.demands(run.busiest.flow).round(9)

    @cached_property
    def near_pumps(self) -> np.ndarray:
        return near_pumps(self.network)

    def of_written(self, model: ModelFile, twins: Mapping[int, str]) -> "Study":
        """The same study, with the same input to compare with, of the sized file. A twin is shut with its pipe."""
        index = {name: at for at, name in enumerate(model.network.link_ids)}
        moved = [[index[name]] for name in self.network.link_ids]
        for link, name in twins.items():
            moved[link].append(index[name])

        def renumbered(links: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(at for link in links for at in moved[link])

        study = copy.copy(self)
        study.network, study.links = model.network, np.array([each[0] for each in moved])
        study.twins, study._remembered = {each[0]: each[1] for each in moved if len(each) > 1}, {}
        study.simulator = study._simulator(model)
        study.sized = np.zeros(len(index), dtype=bool)
        study.sized[list(renumbered(tuple(np.flatnonzero(self.sized))))] = True
        loads = (case.load for case in self.cases)
        loads = (replace(load, closed=renumbered(load.closed), opened=renumbered(load.opened)) for load in loads)
        study.cases = tuple(replace(case, load=load) for case, load in zip(self.cases, loads, strict=True))
        return study

    def peak_steps(self, run: Run) -> list[TimeStep]:
        return contingency_steps(run, self.simulator.steady)

    def run(self, sizes: Sizes, case: int, fine: bool, steps: list[TimeStep], usual: Run | None = None) -> Run:
        """One case. A contingency is solved at these `steps`, and its run holds them as they were before it."""
        this, simulator = self.cases[case], self.simulator
        if this.kind is not CaseKind.CONTINGENCY:
            return simulator.run(sizes, this.load, fine, usual)
        return simulator.reduce([simulator.solve(sizes, this.load, step, fine) for step in steps], this.load)

    def runs(
        self, sizes: Sizes, fine: bool, patient: bool, only: int | None = None
    ) -> Iterator[tuple[int, Run, list[TimeStep] | None]]:
        """Each case, its run, and the steps a contingency starts from. A wild run is cut short, unless `patient`."""
        peaks: dict[int, list[TimeStep]] = {}
        is_reference = self is self.source and (self.working or "reference_sizes" in vars(self))
        is_reference = is_reference and _alike(sizes, self.reference_sizes)
        for at in range(len(self.cases)) if only is None else sorted({self.cases[only].during, only}):
            case = self.cases[at]
            steps = peaks[case.during] if case.kind is CaseKind.CONTINGENCY else None
            if is_reference:
                run = self.reference(at, fine)
            else:
                run = self.run(sizes, at, fine, steps or [], None if patient else self.input_run)
            if case.is_period:
                peaks[at] = self.peak_steps(run) if self.cases[-1].kind is CaseKind.CONTINGENCY else []
            yield at, run, steps

    def lost(self, case: int, run: Run, steps: list[TimeStep]) -> np.ndarray:
        """The junctions that an outage cuts off only because a pump or valve is shut at that hour."""
        load, switched = self.cases[case].load, self.simulator.engine.switched
        if not load.fires and ((run.low < CUT_OFF_PRESSURE).any() or len(run.unbalanced)):
            for step in steps:
                shut = switched[(step.status == Status.CLOSED) & self.network.controlled[switched]].tolist()
                fed, still_fed = (
                    fed_nodes(self.network, each, inflows=False) for each in (shut, [*shut, *load.closed])
                )
                if (self.draws & fed & ~still_fed).any():
                    return np.flatnonzero(fed & ~still_fed)
        return np.zeros(0, dtype=int)

    def when(self, case: int, time: int) -> str:
        """A case, with the time if there is more than one."""
        timed = not self.simulator.steady or len(self.input_run.times) > 1
        return self.cases[case].name + (f", {clock(time)}" if timed and not self.cases[case].is_static else "")
