"""All variables as one vector.

Each variable has a row of options, from least to most, and a design is a *position* in each row. A whole position is
an option that can be built. One in between is a split pipe: a mix of its two neighbours, with the mix's head loss.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from netsize.hydraulics.engine import Sizes
from netsize.sizing.variables.pipes import PipeSizes, between

if TYPE_CHECKING:
    from netsize.sizing.constraints.rows import Solution


@dataclass(frozen=True, eq=False)
class Moves:
    """Changes of position that can be made or not, or in part."""

    group: np.ndarray  # the variable
    start: np.ndarray
    end: np.ndarray
    cost: np.ndarray

    def __len__(self) -> int:
        return len(self.group)

    def take(self, chosen: np.ndarray) -> "Moves":
        return Moves(self.group[chosen], self.start[chosen], self.end[chosen], self.cost[chosen])

    def applied(self, position: np.ndarray, chosen: np.ndarray | list[int]) -> np.ndarray:
        moved = position.copy()
        moved[self.group[chosen]] = self.end[chosen]
        return moved


def to_millimetres(height: np.ndarray, unit: float) -> np.ndarray:
    """Rounded up to a thousandth of the file's unit of length."""
    return np.ceil(height / unit * 1e3 - 1e-3) / 1e3 * unit


class Continuous(Protocol):
    """A kind of variable other than a pipe's size, of which every position can be built."""

    @property
    def top(self) -> np.ndarray: ...

    @property
    def cost(self) -> np.ndarray:
        """(variables, options)."""

    @property
    def resistance(self) -> np.ndarray:
        """Minus a head in metres, so that it falls along each row. Heads and flows are about linear in it."""

    @property
    def start(self) -> np.ndarray:
        """Where a search begins."""

    def apply(self, sizes: Sizes, position: np.ndarray) -> Sizes:
        """The sizes with these variables at their positions."""

    def losses(self, moves: Moves, solution: "Solution") -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What moves of its own variables amount to: links, the move of each, and extra losses by snapshot."""


@dataclass(frozen=True, eq=False)
class Variables:
    """The pipes come first, so that a group of pipes has the same number here as there."""

    pipes: PipeSizes
    others: tuple[Continuous, ...] = ()

    def _table(self, name: str) -> np.ndarray:
        tables = [getattr(block, name) for block in (self.pipes, *self.others)]
        width = max(table.shape[1] for table in tables)
        return np.vstack([np.pad(table, ((0, 0), (0, width - table.shape[1])), "edge") for table in tables])

    @cached_property
    def cost(self) -> np.ndarray:
        return self._table("cost")

    @cached_property
    def resistance(self) -> np.ndarray:
        return self._table("resistance")

    @cached_property
    def top(self) -> np.ndarray:
        return np.concatenate([self.pipes.top, *(block.top for block in self.others)])

    @property
    def count(self) -> int:
        return len(self.top)

    @cached_property
    def is_whole(self) -> np.ndarray:
        return np.arange(self.count) < self.pipes.count

    @cached_property
    def parts(self) -> list[tuple[Continuous, slice]]:
        """Each further kind, with its place in the vector."""
        ends = self.pipes.count + np.cumsum([0, *(len(block.top) for block in self.others)])
        return [(block, slice(*ends[at : at + 2])) for at, block in enumerate(self.others)]

    def with_pipes(self, pipes: np.ndarray, position: np.ndarray | None = None) -> np.ndarray:
        """A design with these positions of the pipes, and the rest as in another design or at their start."""
        rest = [block.start if position is None else position[part] for block, part in self.parts]
        return np.concatenate([pipes, *rest])

    def sizes(self, position: np.ndarray) -> Sizes:
        sizes = self.pipes.sizes(position)
        for block, part in self.parts:
            sizes = block.apply(sizes, position[part])
        return sizes

    def resistance_at(self, position: np.ndarray) -> np.ndarray:
        return between(self.resistance, np.arange(self.count), position)

    def total(self, position: np.ndarray) -> float:
        return float(between(self.cost, np.arange(self.count), position).sum())

    def price(self, position: np.ndarray) -> float:
        """What the pipes cost to lay. The search's own costs may differ, as where a slope is given."""
        return float(self.pipes.chosen(self.pipes.price, position).sum())

    def moves(self, group: np.ndarray, start: np.ndarray, end: np.ndarray, split: bool = False) -> Moves:
        cost = self.split_cost if split else self.cost
        return Moves(group, start, end, between(cost, group, end) - between(cost, group, start))

    @cached_property
    def split_cost(self) -> np.ndarray:
        """The cost of each option's head loss when options may be mixed: the lower convex hull of cost on loss."""
        hull, rows = self.cost.copy(), np.arange(self.count)
        corner = np.zeros(self.count, dtype=int)
        columns = np.arange(hull.shape[1])
        for at in range(hull.shape[1] - 1):
            here = rows[(corner == at) & (self.top > at)]
            gain = self.resistance[here, at, None] - self.resistance[here]
            ahead = (columns > at) & (columns <= self.top[here, None])
            rate = np.where(ahead, (self.cost[here] - self.cost[here, at, None]) / np.maximum(gain, 1e-30), np.inf)
            corner[here] = rate.argmin(axis=1)
            line = self.cost[here, at, None] + rate.min(axis=1)[:, None] * gain
            hull[here] = np.where(ahead & (columns < corner[here, None]), line, hull[here])
        return hull

    def position_of(self, resistance: np.ndarray) -> np.ndarray:
        """The position at which each variable has this resistance."""
        rows = np.arange(self.count)
        below = np.clip((self.resistance >= resistance[:, None]).sum(axis=1) - 1, 0, np.maximum(self.top - 1, 0))
        narrow, wide = self.resistance[rows, below], self.resistance[rows, np.minimum(below + 1, self.top)]
        position = below + np.clip((narrow - resistance) / np.maximum(narrow - wide, 1e-30), 0, 1)
        return np.minimum(np.where(abs(position - position.round()) < 1e-6, position.round(), position), self.top)
