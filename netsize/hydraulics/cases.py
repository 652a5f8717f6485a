"""The cases that one design must meet."""

from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy.sparse.csgraph import connected_components

from netsize.hydraulics.loads import Load
from netsize.hydraulics.runs import Run, TimeStep
from netsize.hydraulics.toolkit import Status
from netsize.model.network import Network
from netsize.model.topology import fed_nodes, graph_of, near_pumps
from netsize.spec.design import Design, Fire

BASE = 0  # the model as it stands is always the first case
_MOST_TANK_STEPS, _MOST_STATE_STEPS = 3, 3


class CaseKind(Enum):
    PERIOD = "the whole period"
    CONTINGENCY = "a fire or an outage, at the busiest hour of another case"
    STATIC = "every tap shut, and every tank full"


@dataclass(frozen=True)
class Case:
    name: str
    load: Load
    kind: CaseKind
    min_pressure: float | None = None  # None: the criteria's, with their node limits
    max_velocity: float = np.inf
    during: int = BASE  # the case that a contingency happens in

    @property
    def is_period(self) -> bool:
        return self.kind is CaseKind.PERIOD

    @property
    def is_static(self) -> bool:
        return self.kind is CaseKind.STATIC


def load_cases(network: Network, design: Design, draws: np.ndarray) -> tuple[tuple[Case, ...], dict[int, np.ndarray]]:
    """The cases, and for each pipe whose loss cuts off demand, the junctions lost. Such a loss is not a case."""
    cases = [Case("base", Load(), CaseKind.PERIOD, None, design.criteria.max_velocity)]
    for case in design.cases:
        load = _without_stranded(network, Load(case.demand_factor, case.nodes, case.closed, case.opened))
        cases.append(Case(case.name, load, CaseKind.PERIOD, case.min_pressure, case.max_velocity))
    if design.is_rated or np.isfinite(design.criteria.max_pressure):
        cases.append(Case("static", Load(static=True), CaseKind.STATIC))
    if fire := design.fire:
        for hydrants in _fires(network, fire, draws):
            name = f"fire at {' and '.join(network.node_ids[node] for node, _ in hydrants)}"
            load = replace(cases[fire.case].load, fires=hydrants)
            cases.append(Case(name, load, CaseKind.CONTINGENCY, fire.min_pressure, fire.max_velocity, fire.case))
    cut_offs = {}
    if outage := design.outage:
        fed = fed_nodes(network, inflows=False)  # an inflow sets no head
        for pipe in outage.pipes.tolist():
            lost = np.flatnonzero(fed & ~fed_nodes(network, (pipe,), inflows=False))
            if draws[lost].any():
                cut_offs[pipe] = lost
            else:
                name, load = f"outage of {network.link_ids[pipe]}", _without_stranded(network, Load(closed=(pipe,)))
                cases.append(Case(name, load, CaseKind.CONTINGENCY, outage.min_pressure, outage.max_velocity))
    return tuple(cases), cut_offs


def _without_stranded(network: Network, load: Load) -> Load:
    """An inflow that closed links part from every source stops. EPANET would push it through them."""
    if not (load.closed and network.inflow.any()):
        return load
    passable = ~network.starts_closed | network.controlled
    passable[list(load.opened)], passable[list(load.closed)] = True, False
    part = connected_components(graph_of(network.ends[passable], len(network.node_ids)), directed=False)[1]
    stranded = network.inflow & ~np.isin(part, part[~network.is_junction])
    return replace(load, stopped=tuple(np.flatnonzero(stranded).tolist()))


def _fires(network: Network, fire: Fire, draws: np.ndarray) -> list[tuple[tuple[int, float], ...]]:
    """A pump's suction is no place for a hydrant, unless the user names it."""
    at_inlet = fire.nodes_defaulted & (near_pumps(network, inlets_only=True) & ~draws)[fire.hydrants]
    alone = zip(fire.hydrants[~at_inlet].tolist(), fire.flows[~at_inlet].tolist(), strict=True)
    together = (zip(*each, strict=True) for each in zip(fire.together, fire.together_flows, strict=True))
    return [*((each,) for each in alone), *map(tuple, together)]


def _with_every_state(chosen: list[int], shut: np.ndarray) -> list[int]:
    """Add steps until each link has been seen both shut and open, where it is. `shut` is (steps, switched links)."""
    states = np.hstack([shut, ~shut])
    for _ in range(_MOST_STATE_STEPS):
        if not (unseen := (states & ~states[chosen].any(axis=0)).sum(axis=1)).any():
            break
        chosen = [*chosen, int(unseen.argmax())]
    return chosen


def contingency_steps(run: Run, steady: bool) -> list[TimeStep]:
    """The worst steps of the highest demand: each tank at its lowest, the least pumping, and each link's states."""
    if steady:
        return [run.steps[run.busiest_at]]
    peaks = np.flatnonzero(run.demand >= run.demand.max() - 1e-12)
    levels, pumping = run.levels[peaks].round(3), (run.power[peaks] > 0).sum(axis=1)
    lowest, shut = list(dict.fromkeys(levels.argmin(axis=0).tolist())), run.status[peaks] == Status.CLOSED
    idlest = int(np.lexsort((levels.sum(axis=1), pumping))[0])
    if len(lowest) <= _MOST_TANK_STEPS:
        return [run.steps[peaks[at]] for at in dict.fromkeys(_with_every_state([*lowest, idlest], shut))]
    # With many tanks, one step stands for all: the emptiest, with every tank at its own lowest.
    emptiest, *others = _with_every_state([int(levels.sum(axis=1).argmin()), idlest], shut)
    first = replace(run.steps[peaks[emptiest]], levels=run.levels[peaks].min(axis=0))
    return [first, *(run.steps[peaks[at]] for at in others)]
