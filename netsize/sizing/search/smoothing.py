"""Smoothing: fewer changes of size along a run of pipes, where that costs nothing."""

import numpy as np

from netsize.model.network import Network
from netsize.sizing.surrogate.point import Point

_MOST_TRIALS = 200_000  # links solved, over all trials


def joints(network: Network, bore: np.ndarray) -> np.ndarray:
    """(joints, 2): the pairs of pipes that carry a run on through a junction, past any narrower branches."""
    nodes, links = network.ends.ravel(), np.repeat(np.arange(len(bore)), 2)
    width = np.where(network.is_pipe, bore.round(4), np.inf)[links]  # a pump or a valve ends a run
    order = np.lexsort((-width, nodes))
    nodes, links, width = np.r_[nodes[order], -1, -1], links[order], np.r_[width[order], 0, 0]
    first = np.flatnonzero(np.diff(nodes[:-2], prepend=-1))
    alone = (nodes[first + 2] != nodes[first]) | (width[first + 2] < width[first + 1])
    runs_on = (nodes[first + 1] == nodes[first]) & alone & np.isfinite(width[first]) & network.is_junction[nodes[first]]
    return np.column_stack([links[first[runs_on]], links[first[runs_on] + 1]])


def size_changes(pairs: np.ndarray, bore: np.ndarray) -> int:
    return int((abs(bore[pairs[:, 0]] - bore[pairs[:, 1]]) > 1e-4).sum())


def _lone_pipes(pairs: np.ndarray, bore: np.ndarray) -> list[tuple[int, int]]:
    """Each pipe that is wider or narrower than both its neighbours in a run, with each of them."""
    link, other = np.r_[pairs, pairs[:, ::-1]].T
    steps = np.bincount(link, np.sign((bore[link] - bore[other]).round(4)), len(bore))
    lone = abs(steps[link]) == 2
    return list(zip(link[lone].tolist(), other[lone].tolist(), strict=True))


def smoothed(point: Point) -> Point:
    """Give a lone pipe and its neighbour one size, or swap their sizes, if that is no dearer and the snapshots hold."""
    surrogate = point.surrogate
    pipes, network = surrogate.variables.pipes, surrogate.study.network
    pairs = joints(network, point.solution.sizes.bore)
    group = np.full(len(network.link_ids), -1)
    group[pipes.links] = pipes.group
    trials = _MOST_TRIALS // (len(group) * len(surrogate.snapshots))
    for here, there in sorted(
        (group[link], group[other]) for link, other in _lone_pipes(pairs, point.solution.sizes.bore)
    ):
        both, old = [here, there], point.position[[here, there]].astype(int)
        for new in (old[[1, 1]], old[[1, 0]], old[[0, 0]]) if min(both) >= 0 and trials > 0 else ():
            if (new > pipes.top[both]).any() or pipes.cost[both, new].sum() > pipes.cost[both, old].sum() + 1e-9:
                continue
            position = point.position.copy()
            position[both] = new
            if size_changes(pairs, pipes.sizes(position).bore) < size_changes(pairs, point.solution.sizes.bore):
                trials -= 1
                trial = surrogate.evaluate(position)
                if trial.shortfall <= point.shortfall and trial.cost <= point.cost + 1e-6:
                    point = trial
                    break
    return point
