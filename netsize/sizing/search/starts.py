"""Designs to start from. The start decides which loops carry the water, and so which optimum is found."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.study import Study
from netsize.model.network import LinkKind
from netsize.sizing.slopes import size_for_slope
from netsize.sizing.variables.pipes import PipeSizes

_ONE_WAY = LinkKind.CHECK_VALVE_PIPE, LinkKind.PUMP, LinkKind.PRV, LinkKind.PSV
_GENEROUS_SLOPE = 3e-3  # gives sizes that can be simulated, and seldom leave a junction short
_IDLE_SLOPE = 1e-4  # a pipe that loses less is wider than any least-cost design has it


def forest_flows(study: Study, demand: np.ndarray, stretch: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """By link, the flow if every junction were fed along its shortest path from a source. Loop closers carry none.

    `stretch` multiplies the links' lengths, and `delay` is a length added before each node that is a source.
    """
    network = study.network
    nodes = len(network.node_ids)
    usable = np.flatnonzero(~network.starts_closed | network.controlled)
    both_ways = usable[~np.isin(network.link_kind[usable], _ONE_WAY)]
    links = np.r_[usable, both_ways]
    start, end = np.r_[network.ends[usable], network.ends[both_ways, ::-1]].T
    length = (network.length[links] + 1e-3) * stretch[links]
    # Of parallel links only the shortest counts.
    order = np.argsort(length, kind="stable")
    keys, first = np.unique((start * nodes + end)[order], return_index=True)
    links, start, end, length = (array[order[first]] for array in (links, start, end, length))
    sources = np.flatnonzero(~network.is_junction)
    arcs = np.r_[start, np.full(len(sources), nodes)], np.r_[end, sources]
    graph = sparse.csr_array((np.r_[length, delay[sources] + 1e-3], arcs), (nodes + 1, nodes + 1))
    distance, parent = dijkstra(graph, indices=nodes, return_predecessors=True)

    fed = np.flatnonzero((parent >= 0) & (parent < nodes))
    fed = fed[np.argsort(-distance[fed], kind="stable")]
    carried = np.where(network.is_junction, np.maximum(demand, 0), 0.0).tolist()
    for node, above in zip(fed.tolist(), parent[fed].tolist(), strict=True):
        carried[above] += carried[node]
    flow = np.zeros(len(network.link_ids))
    flow[links[np.searchsorted(keys, parent[fed].astype(np.int64) * nodes + fed)]] = np.array(carried)[fed]
    return flow


def forest_start(study: Study, pipes: PipeSizes, rng: np.random.Generator | None = None) -> np.ndarray:
    """Trunks along shortest paths, and the smallest loop closers. With `rng`, on randomly weighted lengths."""
    network = study.network
    stretch, delay, slope = np.ones(len(network.link_ids)), np.zeros(len(network.node_ids)), _GENEROUS_SLOPE
    if rng is not None:
        spread = rng.uniform(0.1, 0.9)
        # Drawn in order of id, so that the order of the file's lines does not steer the search.
        stretch[np.argsort(network.link_ids)] = np.exp(spread * rng.normal(size=len(stretch)))
        across = np.sqrt(len(stretch)) * network.length.mean()
        delay[np.argsort(network.node_ids)] = rng.uniform(0, spread * across, len(delay))
        slope *= np.exp(rng.uniform(-1, 1.2))
    flow = forest_flows(study, study.peak_demands, stretch, delay)
    return size_for_slope(study, pipes, flow[pipes.links], slope)[0]


def input_start(study: Study, pipes: PipeSizes) -> np.ndarray:
    """The nearest sizes on offer. A pipe that is wider than them all stays as it is."""
    return pipes.nearest(study.input_sizes.bore[pipes.links])


def first_start(study: Study, pipes: PipeSizes) -> np.ndarray:
    """The input's sizes if they work; else sizes that can be simulated."""
    if study.working:
        return input_start(study, pipes)
    if study.simulator.steady or not len(study.network.tanks):
        return forest_start(study, pipes)
    # A forest has no mains to fill tanks. Find them with pipes that could each carry all the demand.
    demand = np.maximum(study.peak_demands[study.network.is_junction], 0).sum()
    alike = size_for_slope(study, pipes, np.full(len(pipes.links), demand), _GENEROUS_SLOPE)[0]
    flow = study.simulator.run(pipes.sizes(alike), study.cases[BASE].load, False, study.input_run).peak[pipes.links]
    return size_for_slope(study, pipes, flow, _GENEROUS_SLOPE / 3)[0]


def without_idle_width(study: Study, pipes: PipeSizes, position: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """Pipes far wider than their flow needs come down at once; step by step, that would take many rounds."""
    return np.minimum(position, size_for_slope(study, pipes, flow, _IDLE_SLOPE)[0])


def perturbed(pipes: PipeSizes, position: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A design with a few pipes changed at random. The water must then find other ways."""
    moved, wide = position.copy(), np.flatnonzero(position > 0)
    few = rng.choice(pipes.count, min(pipes.count, int(rng.integers(0, 3))), replace=False)
    moved[few] = np.minimum(moved[few] + rng.integers(1, 4, len(few)), pipes.top[few])
    if len(wide):
        cut = rng.choice(wide)
        moved[cut] = 0 if rng.random() < 0.7 else moved[cut] - 1
    return moved


def thinned(pipes: PipeSizes, position: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A design with a few of the pipes that could save most made narrower."""
    saving = pipes.cost[np.arange(pipes.count), position.astype(int)] - pipes.cost[:, 0]
    odds = np.maximum(saving, 0) + 1e-9
    few = rng.choice(pipes.count, min(pipes.count, int(rng.integers(1, 4))), replace=False, p=odds / odds.sum())
    moved = position.copy()
    moved[few] = np.maximum(moved[few] - rng.integers(1, 5), 0)
    return moved


def with_new_district(study: Study, pipes: PipeSizes, position: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A design with one district taken from a random forest."""
    network = study.network
    graph = sparse.csr_array((network.length + 1e-3, tuple(network.ends.T)), (len(network.node_ids),) * 2)
    centre = network.ends[rng.choice(pipes.links), 0]
    distance = dijkstra(graph, directed=False, indices=centre)[network.ends[pipes.links]].min(axis=1)
    distance = pipes.by_group(distance, np.minimum)
    district = distance <= np.quantile(distance, rng.uniform(0.1, 0.6), method="lower")
    return np.where(district, forest_start(study, pipes, rng), position)
