"""Why water does not get somewhere."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from netsize.hydraulics.engine import CUT_OFF_PRESSURE, Sizes
from netsize.hydraulics.runs import TimeStep
from netsize.hydraulics.study import Study
from netsize.model.network import LinkKind, Network
from netsize.model.topology import fed_nodes, graph_of
from netsize.spec.text import some

_EMPTY_WITHIN = 1e-3  # m


def never_refilled(network: Network) -> np.ndarray:
    """By tank: no link that can ever be open leads to it from a reservoir or an inflow."""
    return ~fed_nodes(network, tanks=False)[network.tanks]


def why_cut_off(study: Study, sizes: Sizes, case: int, step: TimeStep, junction: int) -> str:
    """What stands between a junction that gets no water and the sources."""
    network = study.network

    def starved_parts() -> tuple[np.ndarray, np.ndarray, dict[int, str]]:
        state = study.simulator.solve(sizes, study.cases[case].load, step, fine=False)
        dry = (state.head - network.elevation < CUT_OFF_PRESSURE / 10) & network.is_junction
        dry[state.supply.isolated] = True
        inside = np.setdiff1d(np.flatnonzero(dry[network.ends].all(axis=1)), state.supply.shut)
        return connected_components(graph_of(network.ends[inside], len(dry)), directed=False)[1], state.supply.shut, {}

    part, shut, causes = study.remember(("starved", case, step), starved_parts)
    if part[junction] not in causes:
        border = np.flatnonzero((part[network.ends] == part[junction]).sum(axis=1) == 1)
        causes[part[junction]] = _cause(study, step, border, np.isin(border, shut))
    return causes[part[junction]]


def _cause(study: Study, step: TimeStep, border: np.ndarray, shut: np.ndarray) -> str:
    network = study.network
    links, tanks = np.array(network.link_ids, dtype=object), np.array(network.node_ids, dtype=object)[network.tanks]
    empty = step.levels <= study.simulator.equipment.tank_min_level + _EMPTY_WITHIN
    empty &= np.isin(network.tanks, network.ends[border])
    at_empty = np.isin(network.ends[border], network.tanks[empty]).any(axis=1)
    limiting = ~shut & np.isin(network.link_kind[border], (LinkKind.FCV, LinkKind.PSV))
    forgotten = shut & network.starts_closed[border] & ~network.controlled[border]
    causes = [
        (tanks[empty], "Its tank is empty: {}."),
        (tanks[empty & never_refilled(network)], "No reservoir or inflow can refill {}, whatever the sizes."),
        (links[border[limiting]], "The demand is more than these valves let through: {}."),
        (links[border[forgotten]], "These links are closed, and no control opens them: {}."),
        (links[border[shut & ~forgotten & ~at_empty]], "These links are shut at that time: {}."),
        (links[border[~shut & ~limiting]], "These links cannot carry the flow; check their diameters: {}."),
    ]
    found = [text.format(some(names)) for names, text in causes if len(names)]
    return " ".join(found) or "No link joins it to a source."
