"""Pipes that wait for a shut link to open keep their size, for no case shows what they must carry."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse.csgraph import connected_components, dijkstra

from netsize.hydraulics.engine import NO_FLOW
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.model.network import LinkKind, Network
from netsize.model.topology import graph_of, links_on_path, pressure_zones, weighted_graph
from netsize.sizing.constraints.base import Constraint
from netsize.sizing.variables.offers import nearest_bores
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment

_STILL = 1e-6  # m3/s


def _idle_links(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """By link of the input: those that are shut in all its cases, and all that carry nothing."""
    source = study.source
    network, switched = source.network, source.simulator.engine.switched
    runs = [study.reference(at, False) for at, case in enumerate(study.cases) if case.is_period]
    peak = np.max([run.peak for run in runs], axis=0)
    shuts = network.starts_closed | np.isin(network.link_kind, (LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP, LinkKind.PRV))
    shuts[switched] |= (runs[0].status <= Status.CLOSED).any(axis=0) | (network.link_kind[switched] == LinkKind.FCV)
    shut = shuts & (peak < NO_FLOW) & ((peak < _STILL) | np.isin(np.arange(len(peak)), runs[0].busiest.supply.shut))
    return shut, shut | (peak < _STILL)


def _lines_to(network: Network, shut: np.ndarray, idle: np.ndarray) -> np.ndarray:
    """The idle links that lead to a shut one. Dead ends that only hang off them are left out."""
    nodes, at_shut = len(network.node_ids), np.isin(network.ends, network.ends[shut]).any(axis=1)
    lines, anchored = idle.copy(), ~network.is_junction
    anchored[network.ends[~idle | shut]] = True
    while True:
        loose = ~anchored & (np.bincount(network.ends[lines].ravel(), minlength=nodes) == 1)
        if not (stubs := lines & loose[network.ends].any(axis=1)).any():
            break
        lines &= ~stubs
    part = connected_components(graph_of(network.ends[lines], nodes), directed=False)[1]
    return (lines & np.isin(part[network.ends[:, 0]], part[network.ends[shut, 0]])) | (idle & at_shut)


def _mains_of_idle_stations(study: Study, shut: np.ndarray) -> np.ndarray:
    """Where no pump runs between two zones, the easiest ways from a source to the pumps, and on to storage.

    Such a main may carry a little water to taps along it, and that says nothing about the pumps' flow.
    """
    network, found = study.source.network, np.zeros(len(shut), dtype=bool)
    zones, pumps = pressure_zones(network)[network.ends[network.pumps]], network.pumps
    running = {tuple(pair) for pair in zones[~shut[pumps]].tolist()}
    if not (idle := [at for at, pair in zip(pumps, zones.tolist(), strict=True) if tuple(pair) not in running]):
        return found
    usable = (network.is_pipe | (network.link_kind >= LinkKind.TCV)) & ~network.starts_closed
    resistance = network.length / study.input_sizes.bore**4.87
    sources = np.flatnonzero(~network.is_junction)
    graph = weighted_graph(network, usable, resistance)
    _, towards, _ = dijkstra(graph, directed=False, indices=sources, min_only=True, return_predecessors=True)
    for node in network.ends[idle].ravel().tolist():
        found[links_on_path(network, usable, resistance, towards, node)] = True
    return found


def _standby(study: Study) -> tuple[np.ndarray, np.ndarray]:
    """By link of the input: those that are always shut, and the sized pipes that serve them."""
    shut, idle = _idle_links(study)
    if not shut.any():
        return shut, shut
    lines = _lines_to(study.source.network, shut, idle)
    if study.working:
        lines |= _mains_of_idle_stations(study, shut)
    return shut, lines & study.design.sized


class Standby(Constraint):
    name, element, quantity, words = "standby_size", "pipe", "diameter", "standby: its size is kept"

    def applies(self, study: Study, case: int) -> bool:
        return False

    def least_bores(self, study: Study) -> Callable[[np.ndarray], np.ndarray] | None:
        if not (study.working and study.design.existing == "replace"):
            return None
        kept = study.remember(self, lambda: _standby(study))[1] & (study.network.diameter > 0)
        least = np.where(kept, nearest_bores(study), 0.0)
        return (lambda _: least) if kept.any() else None

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        source = study.source
        network, names = source.network, np.array(source.network.link_ids, dtype=object)
        if study.as_built or not (len(source.simulator.engine.switched) or network.starts_closed.any()):
            return
        shut, lines = source.remember(self, lambda: _standby(source))
        remedy = "add a [[case]] that lists the shut link under `open`."
        if lines.any() and study.design.existing == "replace":
            fate = "keep their size" if study.working else "may be too small"
            pipes = some(names[lines])
            yield f"These pipes serve a link that is always shut, so they {fate}: {pipes}. To size them, {remedy}"
        if len(pumps := network.pumps[shut[network.pumps]]):
            yield f"These pumps never run, so no pipe was sized for them: {some(names[pumps])}. To do that, {remedy}"
