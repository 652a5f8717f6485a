"""Which bundles to take: the most gain within several limits, and no two at one node."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from netsize.hydraulics.meter import Meter

_CLOSE_CALLS = 64  # bundles that are tried in and out, alone and in pairs
_MOST_FLIPS, _DIVES = 30, 12
_COLUMNS, _PRICINGS = 120, 4  # bundles that join the linear program at a time, and how often
_SCALE = 1e4  # of the gains, to lift them above the solver's tolerances


@dataclass(frozen=True, eq=False)
class Knapsack:
    gain: np.ndarray
    effects: np.ndarray  # (limits, bundles)
    spare: np.ndarray  # by limit; the first is the money
    penalty: np.ndarray  # for each unit by which it is passed
    nodes: sparse.csr_array  # (bundles, nodes)
    meter: Meter

    def solve(self, prices: np.ndarray, thorough: bool) -> tuple[np.ndarray, np.ndarray]:
        """The bundles taken, and each limit's price, of which `prices` are a guess. `thorough` rounds with care."""
        highs = highspy.Highs()
        joined, shares, prices = self._relaxed(highs, prices)
        taken = self._whole(shares, prices)
        if thorough and (self.spare + self.effects @ taken < 0).any():
            taken = max(taken, self._whole(*self._dived(highs, joined, shares, prices)), key=self._value)
        return np.flatnonzero(taken), prices

    def _value(self, taken: np.ndarray) -> float:
        return float(self.gain @ taken + self.penalty @ np.minimum(self.spare + self.effects @ taken, 0))

    def _run(self, highs: highspy.Highs) -> float:
        highs.run()
        self.meter.programmed(highs.getNumNz(), highs.getInfo().simplex_iteration_count, False)
        return highs.getInfo().objective_function_value if highs.getSolution().value_valid else np.inf

    def _dived(
        self, highs: highspy.Highs, joined: np.ndarray, shares: np.ndarray, prices: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Settle the dearest split bundles one by one. To pay for a whole one, many others may have to change."""
        limits, shares = len(self.spare), shares.copy()
        for _ in range(_DIVES):
            if not len(split := np.flatnonzero(abs(shares[joined] - 0.5) < 0.499)):
                break
            column, losses = limits + int(split[abs(self.effects[0, joined[split]]).argmax()]), []
            for share in (0.0, 1.0):
                highs.changeColBounds(column, share, share)
                losses.append(self._run(highs))
            if losses[0] <= losses[1]:
                highs.changeColBounds(column, 0.0, 0.0)
                if self._run(highs) == np.inf:
                    break
            solution = highs.getSolution()
            shares[joined], prices = solution.col_value[limits:], np.maximum(solution.row_dual[:limits], 0) / _SCALE
        return shares, prices

    def _relaxed(self, highs: highspy.Highs, prices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The bundles in the linear program, all shares, and the prices. Bundles join as they become promising."""
        limits = len(self.spare)
        for option, value in (("output_flag", False), ("presolve", "off"), ("threads", 1)):
            highs.setOptionValue(option, value)
        lower, none = np.r_[-self.spare, np.full(self.nodes.shape[1], -1.0)], np.zeros(0, dtype=np.int32)
        highs.addRows(len(lower), lower, np.full(len(lower), np.inf), 0, none, none, np.zeros(0))
        each = np.arange(limits, dtype=np.int32)
        bounds = np.zeros(limits), np.full(limits, np.inf)
        highs.addCols(limits, _SCALE * self.penalty, *bounds, limits, each, each, np.ones(limits))
        effects = np.where(abs(self.effects) > 1e-4, self.effects, 0).T
        matrix = sparse.hstack([sparse.csr_array(effects), -self.nodes], "csr")
        shares, joined, rents = np.zeros(len(self.gain)), each[:0], np.zeros(self.nodes.shape[1])
        batch = max(_COLUMNS, len(self.gain) // 10)
        for done in range(_PRICINGS):
            promise = self.gain + prices @ self.effects - self.nodes @ rents
            promise[joined] = -np.inf
            new = np.argsort(-promise, kind="stable")[:batch]
            if not len(new := new[promise[new] > (1e-8 if done else -np.inf)]):
                break
            own, joined = matrix[new], np.r_[joined, new]
            bounds = np.zeros(len(new)), np.ones(len(new))
            highs.addCols(len(new), -_SCALE * self.gain[new], *bounds, own.nnz, own.indptr, own.indices, own.data)
            if self._run(highs) == np.inf:
                break
            solution = highs.getSolution()
            shares[joined] = solution.col_value[limits:]
            prices, rents = np.split(np.maximum(solution.row_dual, 0) / _SCALE, [limits])
        return joined, shares, prices

    def _whole(self, shares: np.ndarray, prices: np.ndarray) -> np.ndarray:
        """Round, then make the best change of one or two close calls for as long as one gains."""
        taken = shares > 0.501
        doubt = np.where(abs(shares - 0.5) < 0.499, -1.0, abs(self.gain + prices @ self.effects))
        close = np.argsort(doubt, kind="stable")[:_CLOSE_CALLS]
        fixed = taken.copy()
        fixed[close] = False
        close = close[self.nodes[close] @ (fixed @ self.nodes) == 0]
        # A last bundle that does nothing makes a single change one of the pairs.
        nodes = self.nodes[close]
        clash = np.pad((nodes @ nodes.T).toarray() > 0, (0, 1)) * (1 - np.eye(len(close) + 1))
        gain, effects = np.append(self.gain[close], 0), np.pad(self.effects[:, close], ((0, 0), (0, 1)))
        inside, left, most = np.append(taken[close], False), self.spare + self.effects @ taken, abs(effects).max(axis=1)
        for _ in range(_MOST_FLIPS):
            sign, near = np.where(inside, -1.0, 1.0), left < 2 * most
            change = (effects[near] * sign * self.penalty[near, None]).astype(np.float32)
            now = (left * self.penalty)[near].astype(np.float32)
            missed = np.minimum((now[:, None] + change)[:, :, None] + change[:, None], 0).sum(axis=0)
            self.meter.screened(20_000 + change.size * len(sign) // 3)
            own, clashes = gain * sign, sign * (clash @ inside)
            value = own[:, None] + own + (missed - missed[-1, -1])
            value[clashes[:, None] + clashes + clash * np.outer(sign, sign) > 0] = -np.inf
            np.fill_diagonal(value, 0.0)
            if value.max() <= 1e-9:
                break
            pair = list(divmod(int(value.argmax()), len(sign)))
            left, inside[pair] = left + effects[:, pair] @ sign[pair], ~inside[pair]
            inside[-1] = False
        taken[close] = inside[:-1]
        return taken
