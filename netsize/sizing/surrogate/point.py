"""A design, solved at every snapshot, with the margins of all constraints as one vector."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netsize.hydraulics.sensitivity import Sensitivity
from netsize.sizing.constraints.base import Constraint
from netsize.sizing.constraints.rows import Block, Rows, Solution, StepRows, SummedRows

if TYPE_CHECKING:
    from netsize.sizing.surrogate.surrogate import Surrogate

NO_ROWS = np.zeros(0, dtype=int)
_NEARLY = 0.01  # m; any shortfall counts as at least this much, so that the last millimetre is worth mending
_UNBALANCED = 100.0  # m that a snapshot which does not balance counts as
_MANY_LOW = 30  # columns of a block; beyond these, one that has a lower neighbour is left to it
_EXACT_FIRMNESS = 700  # links over all snapshots; beyond these, it is estimated
_FIRMNESS_PROBES = 12


class Label(NamedTuple):
    """What a row is about."""

    constraint: Constraint
    case: int
    time: int
    element: int


class Part(NamedTuple):
    """One block at one design. `first` is the number of its first row among all."""

    block: Block
    rows: Rows
    first: int

    def table(self, vector: np.ndarray) -> np.ndarray:
        """Its own piece of a vector over all rows."""
        return vector[self.first : self.first + self.rows.margins.size].reshape(self.rows.margins.shape)

    def own(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of some rows are its own, and its own numbers for those."""
        mine = np.flatnonzero((rows >= self.first) & (rows < self.first + self.rows.margins.size))
        return mine, rows[mine] - self.first


def shortfall(margins: np.ndarray) -> np.ndarray:
    return np.where(margins < 0, _NEARLY - margins, 0.0)


@dataclass(frozen=True, eq=False)
class Point:
    surrogate: "Surrogate"
    solution: Solution
    rows: list[Rows]  # by block
    margins: np.ndarray
    running: Rows | None  # the objective's running cost

    @property
    def position(self) -> np.ndarray:
        return self.solution.position

    @property
    def weights(self) -> np.ndarray:
        return self.surrogate.weights

    @cached_property
    def cost(self) -> float:
        return self.surrogate.variables.total(self.position) + (self.running.margins.item() if self.running else 0.0)

    @cached_property
    def unbalanced(self) -> int:
        return sum(not state.balanced for state in self.solution.states)

    @cached_property
    def shortfall(self) -> float:
        short = self.margins < 0
        return float(shortfall(self.margins[short]) @ self.weights[short]) + _UNBALANCED * self.unbalanced

    @property
    def merit(self) -> float:
        return self.cost + self.surrogate.penalty * self.shortfall

    @cached_property
    def parts(self) -> list[Part]:
        return list(map(Part, self.surrogate.blocks, self.rows, self.surrogate.starts.tolist()))

    @property
    def overloaded(self) -> np.ndarray:
        """By group of pipes, whether one misses a limit of its own, as on its velocity."""
        pipes = self.surrogate.variables.pipes
        short = np.zeros(len(pipes.links), dtype=bool)
        for part in self.parts:
            short |= part.block.bounds_moves and (part.table(self.margins) < 0).any(axis=0)
        return pipes.by_group(short, np.logical_or)

    def within(self, lowest: np.ndarray, highest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bounds on a move, narrowed to the search's own."""
        (floor, ceiling), here = self.surrogate.bounds, self.position
        return np.maximum(lowest, np.minimum(floor, here)), np.minimum(highest, np.maximum(ceiling, here))

    def label(self, row: int) -> Label:
        block, rows, first = self.parts[int(np.searchsorted(self.surrogate.starts, row, side="right")) - 1]
        place = divmod(row - first, block.shape[1])
        labels = block.cases, block.times, block.elements if rows.elements is None else rows.elements
        return Label(block.constraint, *(int(np.broadcast_to(table, block.shape)[place]) for table in labels))

    def least(self, constraint: Constraint, case: int) -> np.ndarray:
        """By member of a constraint, its least margin in one case. NaN where it has no row."""
        least = np.full(len(constraint.members(self.surrogate.study)), np.nan)
        for part in self.parts:
            if part.block.constraint == constraint and (here := part.block.cases == case).any():
                margins = np.where(here, part.table(self.margins), np.nan)
                np.fmin.at(least, part.block.elements.ravel(), np.fmin.reduce(margins, axis=0))
        return least

    def worth_by_snapshot(self, tight: float) -> np.ndarray:
        """How much margin the tight elements would seem to gain without each snapshot. 0 if it has no tight row."""
        worth = np.zeros(len(self.solution.states))
        for part in self.parts:
            if isinstance(part.rows, StepRows):
                table = part.table(self.margins)
                table = np.minimum(table[:, table.min(axis=0) < tight], tight)
                least, second = np.sort(np.vstack([table, np.full(table.shape[1], tight)]), axis=0)[:2]
                np.add.at(worth, part.rows.snapshots[table.argmin(axis=0)], second - least)
                worth[part.rows.snapshots] += 0.01 * (tight - table.min(axis=1, initial=tight))
        return worth

    def sensitivity(self, snapshot: int) -> Sensitivity:
        return self.surrogate.solver.sensitivity(self.solution, snapshot)

    @cached_property
    def pipe_flows(self) -> np.ndarray:
        return self.solution.flow[:, self.surrogate.variables.pipes.links]

    @cached_property
    def firmness(self) -> np.ndarray:
        """(snapshots, pipes): the share of a pipe's extra loss that shows as head, and does not divert its flow."""
        snapshots, count = self.solution.flow.shape
        if count * snapshots <= _EXACT_FIRMNESS:
            probes = np.eye(count)
        else:
            probes = np.random.default_rng(0).choice([-1.0, 1.0], (count, _FIRMNESS_PROBES))
        links = self.surrogate.variables.pipes.links
        return np.array([self.sensitivity(at).firmness(probes)[links] for at in range(snapshots)])

    def critical(self, margins: np.ndarray, below: float, known: np.ndarray, most: int) -> np.ndarray:
        """Up to `most` rows below a margin that are not `known` yet: sums over the period first, then the worst."""
        found = list(self._speaking_rows(margins, below))
        rows = np.concatenate([NO_ROWS, *(own for own, _ in found)])
        later = np.concatenate([NO_ROWS, *(np.full(len(own), not is_sum) for own, is_sum in found)])
        rows = rows[np.lexsort((margins[rows], later))]
        self.surrogate.study.meter.screened(len(margins))
        return (rows[~np.isin(rows, known)] if len(known) else rows)[:most]

    def _speaking_rows(self, margins: np.ndarray, below: float) -> Iterator[tuple[np.ndarray, bool]]:
        """One row speaks for its like: an element's worst, and among many, a junction lower than its neighbours."""
        for part in self.parts:
            table = part.table(margins)
            if not len(low := np.flatnonzero((least := table.min(axis=0, initial=np.inf)) < below)):
                continue
            if len(low) > _MANY_LOW and part.block.neighbours is not None:
                one, other = part.block.neighbours.T
                shadowed = np.zeros(len(least), dtype=bool)
                shadowed[one[least[one] > least[other]]] = shadowed[other[least[other] > least[one]]] = True
                low = low[~shadowed[low]]
            yield part.first + table[:, low].argmin(axis=0) * len(least) + low, isinstance(part.rows, SummedRows)
