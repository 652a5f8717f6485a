"""How heads and flows respond when pipes lose more or less head.

At a solved state, with B the link-by-junction incidence and g = dh/dq by link, extra losses dh give

    g dq - B dH = -dh,    B' dq = 0.

The flows are eliminated, except through PRVs and PSVs, which hold a head instead. One sparse LU then gives
every response to one change (`forward`), and one quantity's response to every link (`backward`).
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from netsize.hydraulics.engine import Sizes, State
from netsize.hydraulics.simulator import Simulator
from netsize.hydraulics.toolkit import Status
from netsize.model.network import LinkKind

_SHUT, _WIDE_OPEN = 1e9, 1e-4  # bounds on g, s/m2
_SLOWEST = 0.01  # m/s; a stagnant pipe has g = 0, which would promise free capacity


class Linearizer:
    """The part of the system that all states of one model share."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        network = simulator.network
        self.junctions = junctions = int(network.is_junction.sum())
        self.nodes, links = len(network.node_ids), len(network.link_ids)
        start, end = network.ends.T
        signs = np.repeat([1.0, -1.0], links)
        incidence = sparse.csr_array((signs, (np.tile(np.arange(links), 2), np.r_[start, end])), (links, self.nodes))
        self.incidence = incidence[:, :junctions]
        self.incidence_t = self.incidence.T.tocsr()
        self.valves = valves = np.flatnonzero(np.isin(network.link_kind, (LinkKind.PRV, LinkKind.PSV)))
        self.size = junctions + len(valves)
        self.pipes = np.flatnonzero(network.is_pipe)

        # Fixed heads have no unknown; their entries are numbered -1 and dropped.
        start, end = np.where(start < junctions, start, -1), np.where(end < junctions, end, -1)
        held = np.where(network.link_kind[valves] == LinkKind.PRV, end[valves], start[valves])
        own, diagonal = junctions + np.arange(len(valves)), np.arange(junctions)
        rows = np.r_[start, end, start, end, diagonal, start[valves], end[valves], own, own]
        columns = np.r_[start, end, end, start, diagonal, own, own, held, own]
        self._kept = (rows >= 0) & (columns >= 0)
        keys, self._slots = np.unique((columns * self.size + rows)[self._kept], return_inverse=True)
        self._rows = (keys % self.size).astype(np.int32)
        self._starts = np.searchsorted(keys // self.size, np.arange(self.size + 1)).astype(np.int32)

    def _gradients(self, sizes: Sizes, state: State) -> tuple[np.ndarray, np.ndarray]:
        """g by link, and which PRVs and PSVs are regulating."""
        simulator, network, pipes = self.simulator, self.simulator.network, self.pipes
        kind, switched = network.link_kind, simulator.engine.switched
        status, setting = np.full(len(kind), Status.OPEN), np.ones(len(kind))
        status[switched], setting[switched] = state.status, state.setting
        status[state.supply.shut] = Status.CLOSED
        flow = np.maximum(np.abs(state.flow), 1e-6)
        drop = state.head[network.ends[:, 0]] - state.head[network.ends[:, 1]]
        gradient = 2 * np.abs(drop) / flow  # right for a throttling valve
        pipe_flow = np.maximum(flow[pipes], _SLOWEST * sizes.area[pipes]) * [[1.0], [1.01]]
        shape = sizes.bore[pipes], sizes.roughness[pipes], network.length[pipes], network.minor_loss[pipes]
        losses = simulator.law.loss(pipe_flow, *shape)
        gradient[pipes] = (losses[1] - losses[0]) / (pipe_flow[1] - pipe_flow[0])
        for pump, link in enumerate(network.pumps):
            if status[link] > Status.CLOSED:
                speed = max(setting[link], 1e-3)
                gradient[link] = simulator.equipment.pump_gradient(pump, flow[link], speed, -drop[link], sizes.duty)
        active = status == Status.ACTIVE
        gradient[(kind == LinkKind.PBV) & active] = 0
        regulating = active & ((kind == LinkKind.PRV) | (kind == LinkKind.PSV) | (kind == LinkKind.FCV))
        gradient[(status <= Status.CLOSED) | regulating] = _SHUT
        return np.clip(gradient, _WIDE_OPEN, _SHUT), active[self.valves].astype(float)

    def at(self, sizes: Sizes, state: State) -> "Sensitivity":
        gradient, active = self._gradients(sizes, state)
        equipment = self.simulator.equipment
        leak = np.full(self.junctions, 1e-12)
        if equipment.emits.any():
            pressure = np.maximum(np.abs(state.head - self.simulator.network.elevation), 0.1)
            emitted = equipment.emitter_coefficient * pressure**equipment.emitter_exponent
            leak += (equipment.emitter_exponent * emitted / pressure)[: self.junctions]
        c = 1 / gradient
        values = np.concatenate([c, c, -c, -c, leak, active, -active, active, 1 - active - 1e-9])
        data = np.bincount(self._slots, values[self._kept])
        matrix = sparse.csc_array((data, self._rows, self._starts), (self.size, self.size))
        self.simulator.meter.factorised(len(c))
        return Sensitivity(self, c, matrix)


class Sensitivity:
    """Arguments and results have one column for each question asked."""

    def __init__(self, system: Linearizer, conductance: np.ndarray, matrix: sparse.csc_array) -> None:
        self._system, self._conductance = system, conductance[:, None]
        options = {"SymmetricMode": True}
        self._lu = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.001, relax=1, panel_size=1, options=options)

    def forward(self, extra_loss: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The changes of head by node and of flow by link, for extra losses in the links' own direction."""
        system, junctions = self._system, self._system.junctions
        known = np.zeros((system.size, extra_loss.shape[1]))
        known[:junctions] = system.incidence_t @ (self._conductance * extra_loss)
        system.simulator.meter.substituted(extra_loss.size)
        solved = self._lu.solve(known)
        flow = self._conductance * (system.incidence @ solved[:junctions] - extra_loss)
        flow[system.valves] += solved[junctions:]
        head = np.zeros((system.nodes, extra_loss.shape[1]))
        head[:junctions] = solved[:junctions]
        return head, flow

    def backward(self, by_head: np.ndarray, by_flow: np.ndarray | None) -> np.ndarray:
        """How a weighted sum of heads and flows responds to extra loss in each link."""
        system, junctions = self._system, self._system.junctions
        known = np.zeros((system.size, by_head.shape[1]))
        known[:junctions] = by_head[:junctions]
        if by_flow is not None:
            known[:junctions] += system.incidence_t @ (self._conductance * by_flow)
            known[junctions:] = by_flow[system.valves]
        system.simulator.meter.substituted(len(self._conductance) * by_head.shape[1])
        across = system.incidence @ self._lu.solve(known, "T")[:junctions]
        return self._conductance * (across if by_flow is None else across - by_flow)

    def firmness(self, probes: np.ndarray) -> np.ndarray:
        """By link, the share of its own extra loss that shows as head: 1 on a branch, near 0 where flow goes round.

        Exact when `probes` is the identity; an estimate when it is a few columns of random signs.
        """
        extra_loss = probes / np.sqrt(self._conductance)
        _, flow = self.forward(extra_loss)
        diverted = flow / np.sqrt(self._conductance)
        shown = ((diverted + probes) ** 2).sum(axis=1)
        return shown / (shown + (diverted**2).sum(axis=1))
