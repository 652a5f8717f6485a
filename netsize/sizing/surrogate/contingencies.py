"""Fires and outages too many to solve again at every change of design, each as a few linear rows.

With its flows held, a contingency's pressures are linear in the pipes' resistances. That is exact on a branch, and
cautious in a loop, where the water would find a better way. The rows are drawn afresh after each assessment.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from netsize.sizing.assessment import Assessment, Relaxed
from netsize.sizing.constraints.min_pressure import MIN_PRESSURE
from netsize.sizing.constraints.rows import Block, Rows, Solution
from netsize.sizing.variables.vector import Variables

if TYPE_CHECKING:
    from netsize.sizing.surrogate.response import Response
    from netsize.sizing.surrogate.surrogate import Surrogate

_CUSHION = 0.02  # m
_NEGLIGIBLE = 1e-3  # m, even at a pipe's smallest size
_ROWS_A_CASE = 4
_WEIGHT = 0.1  # they are many, and only approximate


@dataclass(frozen=True, eq=False)
class LinearContingencies:
    """Row by row, `margins = limits - falls @ resistance`."""

    variables: Variables
    falls: sparse.csr_array
    limits: np.ndarray
    cases: np.ndarray
    times: np.ndarray
    nodes: np.ndarray

    def block(self) -> Block:
        def direct(response: "Response") -> sparse.csr_array:
            count = len(response.moves)
            moved = -response.extra_resistance, (response.moves.group, np.arange(count))
            return self.falls @ sparse.csr_array(moved, (self.variables.count, count))

        def rows(solution: Solution) -> Rows:
            return Rows((self.limits - self.falls @ self.variables.resistance_at(solution.position))[None], direct)

        return Block(MIN_PRESSURE, self.cases[None], self.times[None], self.nodes[None], rows, weight=_WEIGHT)

    def without(self, relaxed: Relaxed) -> "LinearContingencies":
        pairs = zip(self.cases.tolist(), self.nodes.tolist(), strict=True)
        given_up = [node in relaxed.get((MIN_PRESSURE, case), ()) for case, node in pairs]
        return replace(self, limits=np.where(given_up, np.inf, self.limits))


def linearised(surrogate: "Surrogate", position: np.ndarray, assessment: Assessment) -> LinearContingencies | None:
    """For each contingency that is no snapshot: its lowest junction, its hydrants, and its lowest before."""
    study, variables, earlier = surrogate.study, surrogate.variables, surrogate.contingencies
    network, sizes, pipes, links = study.network, assessment.sizes, variables.pipes, variables.pipes.links
    resistance, live = variables.resistance_at(position), {each.case for each in surrogate.snapshots}
    shape = sizes.bore[links], sizes.roughness[links], network.length[links], network.minor_loss[links]
    falls, limits, labels = [], [], []
    for case in (case for case in assessment.peaks if case not in live):
        load, floor = study.cases[case].load, surrogate.problem.limits(MIN_PRESSURE, case, assessment.fine)
        states = [study.simulator.solve(sizes, load, step, assessment.fine) for step in assessment.peaks[case]]
        margins = np.fmin([state.pressure - floor for state in states], np.inf)
        state, margin = states[worst := int(margins.min(axis=1).argmin())], margins[worst]
        suspects = [int(margin.argmin()), *(node for node, _ in load.fires)]
        suspects += earlier.nodes[earlier.cases == case].tolist() if earlier else []
        watched = [node for node in dict.fromkeys(suspects) if np.isfinite(margin[node])][:_ROWS_A_CASE]
        if not (watched := [node for node in watched if node not in state.supply.isolated]) or not state.balanced:
            continue
        by_head = np.zeros((len(margin), len(watched)))
        by_head[watched, np.arange(len(watched))] = 1.0
        loss = np.sign(state.flow[links]) * study.simulator.law.loss(state.flow[links], *shape)
        response = surrogate.solver.linearizer.at(sizes, state).backward(by_head, None)[links]
        fall = np.zeros((len(watched), variables.count))
        fall[:, : pipes.count] = -pipes.by_group(response * loss[:, None]).T / resistance[: pipes.count]
        fall[abs(fall * variables.resistance[:, 0]) < _NEGLIGIBLE] = 0.0
        falls.append(sparse.csr_array(fall))
        limits.append(margin[watched] - _CUSHION + fall @ resistance)
        labels += [(case, state.time, node) for node in watched]
    if not falls:
        return None
    return LinearContingencies(variables, sparse.vstack(falls, "csr"), np.concatenate(limits), *np.array(labels).T)
