"""Lines between nodes, as flat arrays on a plane in metres."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

SAME_PLACE = 1e-3  # m


def groups(pairs: np.ndarray, count: int) -> np.ndarray:
    """For each of `count` things, the lowest that these pairs join it to."""
    graph = coo_matrix((np.ones(len(pairs), bool), (pairs[:, 0], pairs[:, 1])), shape=(count, count))
    labels = connected_components(graph, directed=False)[1]
    return np.unique(labels, return_index=True)[1][labels]


def ranges(first: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Runs of consecutive numbers, one after the other."""
    return np.repeat(first - counts.cumsum() + counts, counts) + np.arange(counts.sum())


def least_of_each(key: np.ndarray, value: np.ndarray) -> np.ndarray:
    """For each key, the position of its least value."""
    order = np.lexsort((value, key))
    return order[np.unique(key[order], return_index=True)[1]]


@dataclass(frozen=True, eq=False)
class Lines:
    xy: np.ndarray  # of the nodes; NaN where a table gives no place
    ends: np.ndarray  # two nodes a line
    bends: np.ndarray  # the vertices between the ends, of all lines, one after the other
    bend_counts: np.ndarray
    row: np.ndarray  # in the pipes' layer; -1 for a line that was added

    def __len__(self) -> int:
        return len(self.ends)

    @cached_property
    def starts(self) -> np.ndarray:
        """Each line's first point, and then the number of points."""
        return np.append(0, (self.bend_counts + 2).cumsum())

    @cached_property
    def points(self) -> np.ndarray:
        points = np.empty((self.starts[-1], 2))
        points[self.starts[:-1]], points[self.starts[1:] - 1] = self.xy[self.ends[:, 0]], self.xy[self.ends[:, 1]]
        points[ranges(self.starts[:-1] + 1, self.bend_counts)] = self.bends
        return points

    @cached_property
    def owner(self) -> np.ndarray:
        """Each point's line."""
        return np.repeat(np.arange(len(self)), self.bend_counts + 2)

    @cached_property
    def along(self) -> np.ndarray:
        """Each point's distance along all lines laid end to end, a metre apart."""
        steps = np.nan_to_num(np.hypot(*np.diff(self.points, axis=0).T))
        return np.append(0, np.where(np.diff(self.owner), 1.0, steps).cumsum())

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.along[self.starts[1:] - 1] - self.along[self.starts[:-1]]

    @cached_property
    def degree(self) -> np.ndarray:
        return np.bincount(self.ends.ravel(), minlength=len(self.xy))

    @cached_property
    def shapes(self) -> np.ndarray:
        return shapely.linestrings(self.points, indices=self.owner)

    @cached_property
    def tree(self) -> shapely.STRtree:
        return shapely.STRtree(self.shapes)

    def point_at(self, line: np.ndarray, position: np.ndarray) -> np.ndarray:
        where = self.along[self.starts[line]] + position
        return np.column_stack([np.interp(where, self.along, values) for values in self.points.T])

    def only(self, kept: np.ndarray) -> "Lines":
        bends = self.bends[np.repeat(kept, self.bend_counts)]
        return Lines(self.xy, self.ends[kept], bends, self.bend_counts[kept], self.row[kept])

    def with_nodes(self, xy: np.ndarray) -> tuple["Lines", np.ndarray]:
        return replace(self, xy=np.vstack([self.xy, xy])), len(self.xy) + np.arange(len(xy))

    def with_line(self, start: int, end: int) -> "Lines":
        ends = np.vstack([self.ends, [start, end]])
        return Lines(self.xy, ends, self.bends, np.append(self.bend_counts, 0), np.append(self.row, -1))

    def cut(self, line: np.ndarray, position: np.ndarray, node: np.ndarray) -> tuple["Lines", np.ndarray]:
        """Cut lines at nodes. Nodes that fall on one place become the lowest of them: returns what each became."""
        every = np.arange(len(self))
        is_end = np.arange(2 * len(self) + len(line)) < 2 * len(self)
        rank = np.concatenate([np.zeros(len(self)), np.full(len(self), 2), np.ones(len(line))])
        position = np.concatenate([np.zeros(len(self)), self.lengths, position.clip(0, self.lengths[line])])
        line, node = np.concatenate([every, every, line]), np.concatenate([*self.ends.T, node])
        order = np.lexsort((position, rank, line))
        line, node, is_end = line[order], node[order], is_end[order]
        where = self.along[self.starts[line]] + position[order]
        within = line[1:] == line[:-1]
        together = within & (np.diff(where) < SAME_PLACE) & ~(is_end[1:] & is_end[:-1])
        pairs = np.column_stack([node[:-1], node[1:]])
        became, pieces = groups(pairs[together], len(self.xy)), np.flatnonzero(within & ~together)
        first = np.searchsorted(self.along, where[pieces] + SAME_PLACE)
        counts = (np.searchsorted(self.along, where[pieces + 1] - SAME_PLACE) - first).clip(0)
        bends = self.points[ranges(first, counts)]
        return Lines(self.xy, became[pairs[pieces]], bends, counts, self.row[line[pieces]]), became
