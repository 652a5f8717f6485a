"""Where water can get to, judged from the links alone."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from netsize.model.network import LinkKind, Network, NodeKind

PUMP_STATION = 50.0  # m of pipe from a pump, within which elevations are often dummies


def fed_nodes(network: Network, closed: Iterable[int] = (), inflows: bool = True, tanks: bool = True) -> np.ndarray:
    """Which nodes have a possible path from a reservoir or, if asked, from a tank or a junction that gives water.

    A link that a control acts on counts as open, unless its index is in `closed`.
    """
    passable = ~network.starts_closed | network.controlled
    passable[list(closed)] = False
    root = len(network.node_ids)
    sources = np.flatnonzero(
        (~network.is_junction if tanks else network.node_kind == NodeKind.RESERVOIR) | (network.inflow & inflows)
    )
    arcs = np.vstack(
        [
            network.ends[passable],
            network.ends[passable & ~network.one_way, ::-1],
            np.column_stack([np.full(len(sources), root), sources]),
        ]
    )
    fed = np.zeros(root + 1, dtype=bool)
    fed[breadth_first_order(graph_of(arcs, root + 1), root, return_predecessors=False)] = True
    return fed[:root]


def islands(network: Network) -> np.ndarray:
    """For each node, the number of its island, or -1 if links of any status join it to a reservoir or tank."""
    _, part = connected_components(graph_of(network.ends, len(network.node_ids)), directed=False)
    return np.where(np.isin(part, part[~network.is_junction]), -1, part)


def pressure_zones(network: Network, across_valves: bool = False) -> np.ndarray:
    """A label for each node, shared by those that pipes and throttle valves join; or all links but pumps."""
    kind = network.link_kind
    joins = kind != LinkKind.PUMP if across_valves else network.is_pipe | (kind >= LinkKind.TCV)
    return connected_components(graph_of(network.ends[joins], len(network.node_ids)), directed=False)[1]


def near_pumps(network: Network, inlets_only: bool = False) -> np.ndarray:
    """The nodes of the pump stations."""
    starts = network.ends[network.pumps, : 2 - inlets_only].ravel()
    if not len(starts):
        return np.zeros(len(network.node_ids), dtype=bool)
    graph = weighted_graph(network, network.link_kind != LinkKind.PUMP, network.length)
    return dijkstra(graph, directed=False, indices=starts, min_only=True, limit=PUMP_STATION + 0.1) < np.inf


def weighted_graph(network: Network, links: np.ndarray, weights: np.ndarray) -> csr_matrix:
    """Some links, by weights such as their lengths. Of parallel ones, only the lightest counts."""
    chosen = np.flatnonzero(links)[np.argsort(weights[links], kind="stable")]
    ends, first = np.unique(np.sort(network.ends[chosen]), axis=0, return_index=True)
    return csr_matrix((weights[chosen[first]] + 1e-3, tuple(ends.T)), (len(network.node_ids),) * 2)


def links_on_path(
    network: Network, links: np.ndarray, weights: np.ndarray, towards: np.ndarray, node: int
) -> list[int]:
    """From a node along the predecessors that a search of `weighted_graph` gave."""
    path, ends = [], np.sort(network.ends)
    while (onward := towards[node]) >= 0:
        between = np.flatnonzero(links & (ends[:, 0] == min(node, onward)) & (ends[:, 1] == max(node, onward)))
        path.append(int(between[weights[between].argmin()]))
        node = onward
    return path


def downstream(network: Network, flow: np.ndarray, links: np.ndarray) -> np.ndarray:
    """The nodes that the water of these links reaches, as far as the first tank or reservoir."""
    arcs, root = np.where((flow >= 0)[:, None], network.ends, network.ends[:, ::-1]), len(network.node_ids)
    onward = arcs[(abs(flow) > 1e-6) & network.is_junction[arcs[:, 0]]]
    graph = graph_of(np.vstack([onward, np.column_stack([np.full(len(links), root), arcs[links, 1]])]), root + 1)
    return np.isin(np.arange(root), breadth_first_order(graph, root, return_predecessors=False))


def head_driven(network: Network) -> np.ndarray:
    """By link: it lies on a path between two sources, so that a wider pipe would draw more water."""
    import networkx as nx

    sources, hub = np.flatnonzero(~network.is_junction), len(network.node_ids)
    between = np.zeros(hub + 1, dtype=bool)
    if len(sources) > 1:
        graph = nx.Graph(network.ends.tolist() + [(hub, source) for source in sources.tolist()])
        for block in nx.biconnected_components(graph):
            if hub in block and len(block) > 2:
                between[list(block)] = True
    return between[network.ends].all(axis=1)


def graph_of(arcs: np.ndarray, size: int) -> csr_matrix:
    return csr_matrix((np.ones(len(arcs)), (arcs[:, 0], arcs[:, 1])), shape=(size, size))
