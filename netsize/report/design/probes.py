"""The few extra simulations that only the reports need: one grade line, and the pipes' lowest flows."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import CUT_OFF_PRESSURE, State
from netsize.hydraulics.indicators import highest_slopes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.network import Network
from netsize.report.design.conditions import by_id
from netsize.sizing.assessment import Assessment

_STILL = 1e-6  # m3/s; a smaller flow has no direction


@dataclass(frozen=True, eq=False)
class GradeLine:
    """From a source to the junction with the least margin, in that junction's governing case and step."""

    case: str
    time: int
    nodes: np.ndarray
    links: np.ndarray  # one fewer
    head: np.ndarray
    head_before: np.ndarray | None
    limit: float  # the junction's minimum pressure


def grade_line(study: Study, assessment: Assessment, earlier: Study | None) -> GradeLine | None:
    """None where no junction that draws water is fed. `earlier` is the study of the model as it was before."""
    network, margin = study.network, assessment.margin
    judged = study.draws | ~np.isnan(study.design.criteria.node_min_pressure)
    judged[[node for case in study.cases for node, _ in case.load.fires]] = True
    spare = np.where(judged & (assessment.pressure > CUT_OFF_PRESSURE), margin.value, np.inf)
    if not np.isfinite(spare[node := int(spare.argmin())]):
        return None
    case, time = int(margin.case[node]), int(margin.time[node])
    state = _state(study, assessment.runs.get(case, assessment.runs[study.cases[case].during]), case, time)
    if not (path := _supply_path(network, state.flow, node)):
        return None
    nodes, links = path
    head_before = None
    if earlier and case < len(earlier.cases):
        run = earlier.reference(case if earlier.cases[case].is_period else earlier.cases[case].during, fine=False)
        names = [network.node_ids[at] for at in nodes]
        head_before = by_id(_state(earlier, run, case, time).head, earlier.network.node_ids, names)
    limit = float(assessment.pressure[node] - margin.value[node])
    return GradeLine(study.cases[case].name, time, nodes, links, state.head[nodes], head_before, limit)


def _state(study: Study, run: Run, case: int, time: int) -> State:
    """The step of the run that is in force at a time."""
    step = max(int(np.searchsorted(run.times, time, side="right")) - 1, 0)
    if step == run.busiest_at and study.cases[case].is_period:
        return run.busiest
    simulator = study.simulator
    return simulator.solve(simulator.engine.own_sizes, study.cases[case].load, run.steps[step], False)


def _supply_path(network: Network, flow: np.ndarray, junction: int) -> tuple[np.ndarray, np.ndarray] | None:
    """The nodes and links by which most water comes: upstream from the junction, where large flows make short ways."""
    count, flows = len(network.node_ids), np.concatenate([flow, -flow])
    upper, lower = np.vstack([network.ends, network.ends[:, ::-1]]).T
    effort = (np.tile(network.length, 2) + 1) / np.maximum(flows, _STILL**2)
    order = np.argsort(effort, kind="stable")
    arcs = order[np.unique((lower * np.int64(count) + upper)[order], return_index=True)[1]]  # the best of twins
    graph = csr_matrix((effort[arcs], (lower[arcs], upper[arcs])), shape=(count, count))
    distance, onward = dijkstra(graph, indices=junction, return_predecessors=True)
    sources = np.flatnonzero(~network.is_junction)
    nodes = [int(sources[distance[sources].argmin()])]
    if not np.isfinite(distance[nodes[0]]):
        return None
    while nodes[-1] != junction:
        nodes.append(int(onward[nodes[-1]]))
    path = np.array(nodes)
    steps = np.searchsorted(lower[arcs] * np.int64(count) + upper[arcs], path[1:] * np.int64(count) + path[:-1])
    return path, arcs[steps] % len(flow)


def low_flow_columns(study: Study) -> dict[str, np.ndarray]:
    """By pipe, the lower side of its envelope in the base case. A run keeps only the upper side, so it is run again."""
    simulator, pipes = study.simulator, study.network.is_pipe
    engine = simulator.engine
    least, time = np.full(len(pipes), np.inf), np.zeros(len(pipes), dtype=int)
    forward, backward = np.zeros((2, len(pipes)), dtype=bool)
    for state in simulator.states(engine.own_sizes, study.cases[BASE].load, fine=False):
        time[abs(state.flow) < least] = state.time
        np.minimum(least, abs(state.flow), out=least)
        forward |= state.flow > _STILL
        backward |= state.flow < -_STILL
    return {
        "min_flow_lps": 1e3 * least[pipes],
        "min_velocity_m_s": least[pipes] / engine.own_sizes.area[pipes],
        "min_slope_m_per_km": 1e3 * highest_slopes(study, least)[pipes],
        "min_flow_time_s": time[pipes],
        "flow_reverses": (forward & backward)[pipes],
    }
