"""Constraints as the search sees them: margins at a solved design, and their derivatives.

A margin is positive where the limit holds, and is scaled to weigh about like metres of pressure. Margins come as a
table. Each column is one element, and its rows are the snapshots or times at which it is held.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from netsize.hydraulics.engine import Sizes, State

if TYPE_CHECKING:
    from netsize.sizing.constraints.base import Constraint
    from netsize.sizing.surrogate.response import Response

HEAD, FLOW = 0, 1
PER_FRACTION = 20.0  # 5 % of a flow weighs as much as 1 m


@dataclass(frozen=True, eq=False)
class Solution:
    """A design, solved at every snapshot. Tables are (snapshots, nodes or links)."""

    position: np.ndarray
    sizes: Sizes
    states: list[State]

    @cached_property
    def head(self) -> np.ndarray:
        return np.array([state.head for state in self.states])

    @cached_property
    def flow(self) -> np.ndarray:
        return np.array([state.flow for state in self.states])

    @cached_property
    def pressure(self) -> np.ndarray:
        return np.array([state.pressure for state in self.states])


class Term(NamedTuple):
    """A derivative by some heads or flows."""

    quantity: int  # HEAD or FLOW
    elements: np.ndarray  # the nodes or links
    coefficient: np.ndarray | float


class Entries(NamedTuple):
    """The same for some chosen rows, entry by entry."""

    quantity: int
    row: np.ndarray  # among those chosen
    snapshot: np.ndarray
    element: np.ndarray
    coefficient: np.ndarray


@dataclass(frozen=True, eq=False)
class Rows:
    """Rows that no head or flow acts on."""

    margins: np.ndarray
    direct: "Callable[[Response], sparse.csr_array] | None" = None  # (rows, moves): beyond heads and flows
    # By move, a row that it may break and a guess of its effect there, for far less work than the true effects.
    likely: "Callable[[Response, np.ndarray], tuple[np.ndarray, np.ndarray]] | None" = None
    elements: np.ndarray | None = None  # those to name, where they depend on the design

    def change(self, changes: Sequence[np.ndarray]) -> np.ndarray:
        """Of the margins, for these changes of all heads and flows."""
        return np.zeros(self.margins.shape)

    def entries(self, rows: np.ndarray) -> Iterator[Entries]:
        """`rows` count through the table, line by line."""
        yield from ()


@dataclass(frozen=True, eq=False, kw_only=True)
class StepRows(Rows):
    """Each line of the table belongs to one snapshot. A term's arrays broadcast to the table."""

    snapshots: np.ndarray
    terms: Sequence[Term]

    def change(self, changes: Sequence[np.ndarray]) -> np.ndarray:
        parts = [changes[kind][self.snapshots[:, None], index] * weight for kind, index, weight in self.terms]
        return sum(parts[1:], parts[0])

    def entries(self, rows: np.ndarray) -> Iterator[Entries]:
        place = np.divmod(rows, self.margins.shape[1])
        for quantity, *arrays in self.terms:
            index, coefficient = (np.broadcast_to(array, self.margins.shape)[place] for array in arrays)
            yield Entries(quantity, np.arange(len(rows)), self.snapshots[place[0]], index, coefficient)


@dataclass(frozen=True, eq=False, kw_only=True)
class SummedRows(Rows):
    """Each row sums over the first few snapshots. A term's coefficients are (*table, snapshots, elements)."""

    terms: Sequence[Term]

    def change(self, changes: Sequence[np.ndarray]) -> np.ndarray:
        return summed(self.terms, changes)

    def entries(self, rows: np.ndarray) -> Iterator[Entries]:
        place = np.divmod(rows, self.margins.shape[1])
        for quantity, index, coefficient in self.terms:
            table = np.asarray(coefficient)[place]
            row, snapshot, at = np.nonzero(table)
            yield Entries(quantity, row, snapshot, index[at], table[row, snapshot, at])


def summed(terms: Sequence[Term], tables: Sequence[np.ndarray]) -> np.ndarray:
    """The value of the terms of `SummedRows`, for tables of heads and flows."""
    parts = []
    for quantity, index, coefficient in terms:
        *shape, snapshots, _ = np.shape(coefficient)
        parts.append(np.reshape(coefficient, (*shape, -1)) @ tables[quantity][:snapshots, index].ravel())
    return sum(parts[1:], parts[0])


@dataclass(frozen=True, eq=False)
class Block:
    """One table of a constraint's rows. `cases`, `times` and `elements` label it, and broadcast to its shape."""

    constraint: "Constraint"
    cases: np.ndarray
    times: np.ndarray
    elements: np.ndarray
    rows: Callable[[Solution], Rows]
    neighbours: np.ndarray | None = None  # pairs of columns, of which the one with less margin speaks for both
    bounds_moves: bool = False  # the direct effect on each row is that of its own pipe
    weight: float = 1.0
    ties_sizes: bool = False  # each row keeps one pipe no wider than another

    @property
    def shape(self) -> tuple[int, ...]:
        return np.broadcast_shapes(self.cases.shape, self.times.shape, self.elements.shape)
