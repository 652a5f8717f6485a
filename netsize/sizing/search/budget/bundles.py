"""Moves that pay only together. The index rewards equal neighbours, so one pipe at a time soon stalls.

Give each junction a variable: the widest bore that may meet there. A pipe's best size then depends on its two ends
alone, and on a spanning forest dynamic programming finds the best of all combinations, for a given price of money.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from netsize.sizing.resilience import Resilience
from netsize.sizing.variables.vector import Moves

REACH = 2  # sizes up or down in one move
_STEPS = np.arange(-REACH, REACH + 1)
_BARRED = np.float32(-1e9)


@dataclass(frozen=True, eq=False)
class Forest:
    """Every node but the roots, the shallowest first."""

    nodes: np.ndarray
    parents: np.ndarray
    pipes: np.ndarray  # to the parent
    levels: list[slice]


@dataclass(frozen=True, eq=False)
class Bundles:
    """Sets of moves. The gains of two add up if they share no node."""

    moves: sparse.csr_array  # (bundles, moves)
    nodes: sparse.csr_array  # (bundles, nodes)
    gain: np.ndarray  # through the uniformity

    def __add__(self, other: "Bundles") -> "Bundles":
        moves, nodes = (sparse.vstack(pair, "csr") for pair in ((self.moves, other.moves), (self.nodes, other.nodes)))
        return Bundles(moves, nodes, np.r_[self.gain, other.gain])


def random_forest(objective: Resilience, rng: np.random.Generator) -> Forest:
    count, order = len(objective.meeting), rng.permutation(len(objective.ends))
    low, high = np.sort(objective.ends[order], axis=1).T.astype(np.int64)
    keys, first = np.unique(low * count + high, return_index=True)
    graph = sparse.csr_array((rng.lognormal(size=len(keys)), (low[first], high[first])), (count, count))
    shuffled = rng.permutation(count)
    roots = shuffled[np.unique(connected_components(graph, directed=False)[1][shuffled], return_index=True)[1]]
    distance, parent, _ = dijkstra(graph, directed=False, indices=roots, return_predecessors=True, min_only=True)
    nodes, depth = np.argsort(distance, kind="stable")[len(roots) :], np.zeros(count, dtype=int)
    for node in nodes.tolist():
        depth[node] = depth[parent[node]] + 1
    nodes = nodes[np.argsort(depth[nodes], kind="stable")]
    parents, starts = parent[nodes], np.searchsorted(depth[nodes], np.arange(1, depth.max() + 2)).tolist()
    pipes = order[first[np.searchsorted(keys, np.minimum(nodes, parents) * count + np.maximum(nodes, parents))]]
    return Forest(nodes, parents, pipes, list(map(slice, starts, starts[1:])))


def singles(objective: Resilience, position: np.ndarray, moves: Moves, worth: np.ndarray) -> Bundles:
    """Each move by itself. `worth` is that of each node's uniformity."""
    touched, starts = objective.touched
    counts = np.diff(starts)[moves.group]
    move, first = np.repeat(np.arange(len(moves)), counts), np.r_[0, np.cumsum(counts)]
    nodes = touched[starts[moves.group[move]] + np.arange(len(move)) - first[move]]
    pipes = objective.meeting[nodes]
    moved = objective.group[pipes] == moves.group[move, None]
    options = np.where(moved, moves.end[move, None].astype(int), objective.options(position)[pipes])
    gain = worth[nodes] * (objective.uniformity(nodes, options) - objective.uniformity_at(position)[nodes])
    at_nodes = sparse.csr_array((np.ones(len(nodes)), nodes, first), (len(moves), len(worth)))
    return Bundles(sparse.eye_array(len(moves), format="csr"), at_nodes, np.bincount(move, gain, len(moves)))


def _at_the_ends(objective: Resilience, options: np.ndarray, worth: np.ndarray) -> np.ndarray:
    """(pipes, ends, the end's widest bore, steps): what a pipe adds to the index through the uniformity there."""
    rows, meeting, ends = np.arange(len(options))[:, None], objective.meeting, objective.ends
    near = np.clip(options[:, None] + _STEPS, 0, objective.total.shape[1] - 1)
    total, count, widest = (table[rows, near] for table in (objective.total, objective.count, objective.widest))
    number, limit = np.maximum(count[meeting, REACH].sum(axis=1), 1), np.maximum(widest[meeting].max(axis=1), 1e-6)
    mean = total[meeting, REACH].sum(axis=1) / number
    # A twin adds to the number of pipes too, which is allowed for to first order.
    share = total[:-1, None] - (count - count[:, REACH, None])[:-1, None] * mean[ends, None]
    value = ((np.maximum(worth, 0) / number)[:, None] / limit)[ends][..., None] * share[:, :, None]
    return np.where(widest[:-1, None, None] <= limit[ends][..., None], value.astype(np.float32), _BARRED)


def _best_steps(objective: Resilience, forest: Forest, at_ends: np.ndarray, own: np.ndarray) -> np.ndarray:
    """(pipes, trials), from each pipe's `own` gain by (pipes, steps, trials). Loop closers follow afterwards."""
    ends, trials = objective.ends, np.arange(own.shape[2])
    closers = np.ones(len(ends), dtype=bool)
    closers[forest.pipes] = False
    held = np.zeros((len(objective.meeting), len(_STEPS)), dtype=np.float32)
    np.add.at(held, ends[closers], at_ends[closers, :, :, REACH])
    below = np.repeat(held[:, :, None], len(trials), axis=2)
    side = (ends[forest.pipes, 0] != forest.nodes).astype(int)
    lower, upper, gain = at_ends[forest.pipes, side], at_ends[forest.pipes, 1 - side], own[forest.pipes]
    table = np.full((len(side), len(_STEPS), len(_STEPS), len(trials)), -np.inf, dtype=np.float32)
    for step in range(len(_STEPS)):
        both = lower[:, :, None, step] + upper[:, None, :, step]
        np.maximum(table, both[..., None] + gain[:, None, None, step], out=table)
    for level in reversed(forest.levels):
        table[level] += below[forest.nodes[level], :, None]
        np.add.at(below, forest.parents[level], table[level].max(axis=1))
    label, given_parent, place = below.argmax(axis=1), table.argmax(axis=1), np.arange(len(side))[:, None]
    for level in forest.levels:
        label[forest.nodes[level]] = given_parent[place[level], label[forest.parents[level]], trials]
    pipes = np.arange(len(ends))[:, None]
    total = own.transpose(0, 2, 1) + at_ends[pipes, 0, label[ends[:, 0]]] + at_ends[pipes, 1, label[ends[:, 1]]]
    return _STEPS[total.argmax(axis=2)]


def best_bundles(
    objective: Resilience, position: np.ndarray, moves: Moves, worth: np.ndarray, gains: np.ndarray, forest: Forest
) -> Bundles:
    """The connected parts of the best combination for each column of `gains`, which are by move.

    Pipes that share their size with others stay as they are.
    """
    options, group, ends = objective.options(position), objective.group[:-1], objective.ends
    count, trials = len(worth), gains.shape[1]
    move_of = np.full((len(position) + 1, len(_STEPS)), -1)
    move_of[moves.group, (moves.end - moves.start).astype(int) + REACH] = np.arange(len(moves))
    move_of[:-1][np.bincount(group[group >= 0], minlength=len(position)) > 1] = -1
    move_of = move_of[group]
    own = np.vstack([gains.astype(np.float32), np.full((1, trials), _BARRED)])[move_of]
    own[:, REACH] = 0.0
    steps = _best_steps(objective, forest, _at_the_ends(objective, options, worth), own)
    objective.study.meter.screened(100_000 + 3000 * len(forest.levels) + 70 * steps.size)

    pipe, trial = np.nonzero(steps)
    move, joined = move_of[pipe, steps[pipe, trial] + REACH], ends[pipe] + count * trial[:, None]
    places, joined = np.unique(joined.ravel(), return_inverse=True)
    graph = sparse.csr_array((np.ones(len(pipe)), (joined[::2], joined[1::2])), (len(places),) * 2)
    parts, part = connected_components(graph, directed=False)
    trial, nodes = np.divmod(places, count)
    met = objective.meeting[nodes]
    after = options[met] + np.vstack([steps, np.zeros((1, trials), dtype=int)])[met, trial[:, None]]
    gain = worth[nodes] * (objective.uniformity(nodes, after) - objective.uniformity_at(position)[nodes])
    owner = part[joined[::2]]
    # Many trials find the same part. A sum of irregular numbers tells them apart.
    kept = np.sort(np.unique(np.bincount(owner, np.sin(1.0 + move), parts).round(9), return_index=True)[1])
    kept = kept[np.bincount(owner, minlength=parts)[kept] > 1]
    of_moves = sparse.csr_array((np.ones(len(move)), (owner, move)), (parts, len(moves)))
    at_nodes = sparse.csr_array((np.ones(len(nodes)), (part, nodes)), (parts, count))
    return Bundles(of_moves[kept], at_nodes[kept], np.bincount(part, gain, parts)[kept])
