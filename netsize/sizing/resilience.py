"""What a search with a budget maximises: network resilience, as a function of the pipes' options."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import CUT_OFF_PRESSURE, State
from netsize.hydraulics.indicators import power, uniformity
from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment
from netsize.sizing.constraints.min_pressure import base_floor
from netsize.sizing.objective import pumping
from netsize.sizing.problem import Problem
from netsize.sizing.surrogate.point import Point
from netsize.sizing.surrogate.response import Response
from netsize.sizing.variables.offers import AS_IT_IS
from netsize.sizing.variables.pipes import PipeSizes, between

LEAST_PRICE = 1e-5  # of the index, for the whole budget: money that buys nothing is not spent


@dataclass(frozen=True, eq=False)
class Resilience:
    """Tables are (pipes, options), for all pipes, sized or not. A pipe and its twin count as two.

    A last row of zeros stands for no pipe, and pads `meeting`.
    """

    study: Study
    floor: np.ndarray  # by node, the minimum pressure
    ends: np.ndarray  # (pipes, 2)
    group: np.ndarray  # by row; -1 where it is not sized
    total: np.ndarray  # of the bores
    count: np.ndarray
    widest: np.ndarray
    meeting: np.ndarray  # (nodes, most pipes at one)

    def options(self, position: np.ndarray) -> np.ndarray:
        """By row."""
        return np.where(self.group >= 0, position[self.group], 0).astype(int)

    def uniformity(self, nodes: np.ndarray | slice, options: np.ndarray) -> np.ndarray:
        """`options` are those of the pipes `meeting` at each of the nodes."""
        at = self.meeting[nodes] * self.total.shape[1] + options
        total, count, widest = (table.ravel()[at] for table in (self.total, self.count, self.widest))
        return uniformity(total.sum(axis=1), count.sum(axis=1), widest.max(axis=1))

    def uniformity_at(self, position: np.ndarray) -> np.ndarray:
        return self.uniformity(slice(None), self.options(position)[self.meeting])

    @cached_property
    def touched(self) -> tuple[np.ndarray, np.ndarray]:
        """The nodes at the pipes of each group, as one list with the start of each group's part."""
        sized = self.group[:-1] >= 0
        keys = np.unique(self.group[:-1][sized, None] * len(self.meeting) + self.ends[sized])
        group, nodes = np.divmod(keys, len(self.meeting))
        return nodes, np.searchsorted(group, np.arange(group[-1] + 2))

    def _index(self, position: np.ndarray, state: State) -> float:
        found = power(self.study, state, self.floor)
        index = float(self.uniformity_at(position) @ found.surplus / found.available)
        serves = self.study.draws.any() and not (state.pressure[self.study.draws] < CUT_OFF_PRESSURE).any()
        return index if serves and np.isfinite(index) else -np.inf

    def judged(self, position: np.ndarray, assessment: Assessment) -> float:
        """By a real run. Minus infinity where the index has no meaning."""
        return self._index(position, assessment.runs[BASE].busiest)

    def estimated(self, point: Point) -> float:
        """By the snapshots, whose tanks stay at the levels of an earlier run."""
        return self._index(point.position, point.solution.states[self._busiest(point)])

    def _busiest(self, point: Point) -> int:
        time = self.study.input_run.busiest.time
        base = [(at, each.step.time) for at, each in enumerate(point.surrogate.snapshots) if each.case == BASE]
        return min(base, key=lambda each: abs(each[1] - time))[0]

    def worth_of_a_metre(self, point: Point) -> float:
        """What the index gains from one more metre at every customer."""
        found = power(self.study, point.solution.states[self._busiest(point)], self.floor)
        return float(found.drawn[found.customers].sum() / found.available)

    def linearised(self, response: Response) -> tuple[np.ndarray, np.ndarray]:
        """By node, what its uniformity is worth; and by move, what it gains through the heads and flows."""
        point, network, moved = response.point, self.study.network, response.pipes
        state = point.solution.states[at := self._busiest(point)]
        found, alike = power(self.study, state, self.floor), self.uniformity_at(point.position)
        index = alike @ found.surplus / found.available
        by_head = found.drawn * np.where(found.customers, alike, index)
        by_draw = alike * (state.head - found.needed) + index * found.needed
        by_flow = by_draw[network.ends[:, 1]] - by_draw[network.ends[:, 0]]
        by_flow[network.pumps] -= index * self.study.simulator.lifts(state.head)
        np.add.at(by_head, network.ends[network.pumps], index * np.outer(state.flow[network.pumps], [1, -1]))
        by_loss = point.sensitivity(at).backward(by_head[:, None], by_flow[:, None])[:, 0]
        gain = np.bincount(moved.owner, by_loss[moved.links] * moved.extra_loss[at], len(response.moves))
        return found.surplus / found.available, gain / found.available


@dataclass(frozen=True, eq=False)
class Allowance:
    """What a design may cost, and the positions that each variable may take."""

    money: float
    lowest: np.ndarray
    highest: np.ndarray

    def unspent(self, capital: float) -> float:
        """As a share of the budget."""
        return (self.money - capital) / max(self.money, 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class BudgetProblem(Problem):
    """The same variables and constraints. A design "costs" the less, the more resilient it is."""

    resilience: Resilience
    allowance: Allowance

    def cost(self, position: np.ndarray, assessment: Assessment) -> float:
        allowance = self.allowance
        unspent = allowance.unspent(capital(self, position, assessment))
        if unspent < 0 or (position < allowance.lowest).any() or (position > allowance.highest).any():
            return np.inf
        return -self.resilience.judged(position, assessment) - LEAST_PRICE * unspent


def capital(problem: Problem, position: np.ndarray, assessment: Assessment, study: Study | None = None) -> float:
    """What a budget must cover: pipes, raised sources and chosen pumps. `study` is the assessment's, if another."""
    variables, study = problem.variables, study or problem.study
    if not study.design.economics:
        return variables.price(position)
    others = np.flatnonzero(~variables.is_whole)
    equipment = (
        between(variables.cost, others, position[others]).sum() + pumping(study, assessment.runs[BASE]).price.sum()
    )
    return variables.price(position) + float(equipment)


def resilience_of(study: Study, pipes: PipeSizes) -> Resilience:
    network = study.network
    links = np.flatnonzero(network.is_pipe)
    rows, group = np.searchsorted(links, pipes.links), np.full(len(links) + 1, -1)
    group[rows] = pipes.group
    bore = np.repeat(np.append(network.diameter[links], 0.0)[:, None], pipes.entry.shape[1], axis=1)
    twin = np.zeros(bore.shape)
    if study.design.existing == "parallel":
        twin[rows] = np.where(pipes.entry == AS_IT_IS, 0.0, pipes.laid_bore)
    else:
        bore[rows] = pipes.laid_bore
    ends = network.ends[links]
    order = np.argsort(ends.ravel(), kind="stable")
    nodes = ends.ravel()[order]
    place = np.arange(len(nodes)) - np.searchsorted(nodes, nodes)
    meeting = np.full((len(network.node_ids), place.max() + 1), len(links))
    meeting[nodes, place] = order // 2
    count = (bore > 0) + (twin > 0).astype(float)
    return Resilience(study, base_floor(study), ends, group, bore + twin, count, np.maximum(bore, twin), meeting)
