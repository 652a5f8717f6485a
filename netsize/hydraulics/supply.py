"""Which junctions the open links join to a source, in one time step."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from netsize.model.network import Network
from netsize.model.topology import graph_of

_MOST_KEPT = 2_000_000  # indices, over all the answers that are kept


@dataclass(frozen=True, eq=False)
class Supply:
    shut: np.ndarray  # links
    isolated: np.ndarray  # junctions. EPANET gives them a head all the same, which means nothing


class Connectivity:
    """Runs repeat the same few sets of shut links, so the answers are kept."""

    def __init__(self, network: Network, switched: np.ndarray) -> None:
        self._network, self._switched = network, switched
        self._answers: dict[tuple[tuple[int, ...], bytes], Supply] = {}
        self._districts: tuple[tuple[int, ...], np.ndarray] | None = None
        self._kept = 0

    def supply(self, closed: tuple[int, ...], switched_off: np.ndarray) -> Supply:
        """`closed` links stay shut throughout; `switched_off` marks the switched links that are shut now."""
        key = closed, switched_off.tobytes()
        if key not in self._answers:
            if self._kept > _MOST_KEPT:
                self._answers, self._kept = {}, 0
            found = self._answers[key] = self._find(closed, switched_off)
            self._kept += 100 + len(found.shut) + len(found.isolated)
        return self._answers[key]

    def _find(self, closed: tuple[int, ...], switched_off: np.ndarray) -> Supply:
        network = self._network
        shut = np.union1d(self._switched[switched_off], np.array(closed, dtype=int))
        if self._districts is None or self._districts[0] != closed:  # the parts that no switch can divide
            fixed = np.delete(network.ends, np.union1d(self._switched, shut), axis=0)
            self._districts = closed, connected_components(graph_of(fixed, len(network.node_ids)), directed=False)[1]
        part = self._districts[1]
        if len(joining := np.setdiff1d(self._switched, shut)):
            part = connected_components(graph_of(part[network.ends[joining]], part.max() + 1), directed=False)[1][part]
        fed = np.zeros(part.max() + 1, dtype=bool)
        fed[part[~network.is_junction]] = True
        return Supply(shut, np.flatnonzero(~fed[part]))
