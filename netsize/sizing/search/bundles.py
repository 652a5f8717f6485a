"""Moves that must go together. Where a rule ties sizes to each other, as taper does, one move alone breaks it."""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from netsize.sizing.surrogate.response import Response

_DOUBLINGS = 8  # of the length of the chains that are followed
_MOST_MEMBERS = 40  # of a bundle, on average; a chain that is cut short shows as a row that it breaks


class Bundles:
    """For each move by one size, the moves that it drags along: a wider pipe its feeders, a narrower all it feeds."""

    def __init__(self, response: Response) -> None:
        moves, count = response.moves, len(response.moves)
        self._members = sparse.eye_array(count, format="csc", dtype=np.float32)  # each column is a bundle
        self.are_single = True
        for margins, effects in response.ties():
            effects = effects.tocoo()
            row, move, breaks = effects.row, effects.col, effects.data < -np.maximum(margins[effects.row], 0) - 1e-9
            for step in (-1, 1):
                mending, breaking = (
                    sparse.csc_array((np.ones(own.sum(), np.float32), (row[own], move[own])), effects.shape)
                    for kind in (effects.data > 1e-9, breaks)
                    for own in [kind & (moves.end[move] - moves.start[move] == step)]
                )
                self._members, self.are_single = self._members + mending.T @ breaking, False
        for _ in range(0 if self.are_single else _DOUBLINGS):
            earlier, self._members = self._members.nnz, (self._members @ self._members).sign().tocsc()
            response.point.surrogate.study.meter.screened(100_000 + 40 * self._members.nnz)
            if not earlier < self._members.nnz < _MOST_MEMBERS * count:
                break

    def total(self, values: np.ndarray, bundles: np.ndarray | slice = slice(None)) -> np.ndarray:
        """From values whose last axis is by move, their sums by bundle."""
        return values[..., bundles] if self.are_single else values @ self._members[:, bundles]

    def of(self, move: int) -> np.ndarray:
        """Its members, in an order in which each needs only those before it."""
        starts = self._members.indptr
        members = self._members.indices[starts[move] : starts[move + 1]]
        return (
            members if len(members) == 1 else members[np.argsort(starts[members + 1] - starts[members], kind="stable")]
        )

    def holding(self, bundles: np.ndarray) -> Callable[[int], np.ndarray]:
        """From a move to the places, among these bundles, of those that it is a member of."""
        table = self._members[:, bundles].tocsr()
        return lambda move: table.indices[table.indptr[move] : table.indptr[move + 1]]
