"""The extended-period run that the snapshots are tied to, for constraints that only a whole run can judge."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.runs import Run
from netsize.hydraulics.simulator import Simulator
from netsize.hydraulics.storage import PeriodResponse
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.base import Constraint, Reading
from netsize.sizing.constraints.rows import FLOW, HEAD, Block, Rows, Solution, SummedRows, Term, summed

if TYPE_CHECKING:
    from netsize.sizing.surrogate.surrogate import Surrogate

_MOST_UNSEEN = 3.0  # m; a wider gap needs a snapshot of its own
_TRUST_WEIGHT = 0.05  # a real limit comes first


@dataclass(frozen=True, eq=False)
class Anchor:
    """A design's base run, and its solution at the snapshots. There the surrogate is exact."""

    simulator: Simulator
    run: Run
    response: PeriodResponse
    solution: Solution
    breaches: Sequence[Reading]
    base: np.ndarray  # the snapshots of the base case; the leading ones come first

    @property
    def unseen_flow(self) -> np.ndarray:
        """By link, how far the run's highest flow is above that of the snapshots."""
        return np.maximum(self.run.peak - abs(self.solution.flow[self.base]).max(axis=0), 0)

    @property
    def unseen_fall(self) -> np.ndarray:
        """By node, how far the run's lowest pressure is below that of the snapshots, beyond what its tanks explain."""
        fall = np.nan_to_num(np.fmin.reduce(self.solution.pressure[self.base]) - self.run.low)
        return np.clip(fall - fall[self.simulator.network.tanks].max(initial=0.0), 0, _MOST_UNSEEN)

    @property
    def unseen_rise(self) -> np.ndarray:
        """By node, how far the run's highest pressure is above that of the snapshots."""
        rise = np.nan_to_num(self.run.high - np.fmax.reduce(self.solution.pressure[self.base]))
        return np.clip(rise, 0, _MOST_UNSEEN)

    def terms(self, by_flow: np.ndarray, by_lift: np.ndarray | None = None) -> list[Term]:
        """From derivatives by the watched links' flows and the pumps' heads."""
        network, felt = self.simulator.network, by_flow.any(axis=(0, 1, 2))
        terms = [Term(FLOW, self.simulator.watched[felt], np.ascontiguousarray(by_flow[..., felt]))]
        if by_lift is not None:
            suction, delivery = network.ends[network.pumps].T
            terms += [Term(HEAD, delivery, by_lift), Term(HEAD, suction, -by_lift)]
        return terms

    def rows(self, values: np.ndarray, terms: list[Term], solution: Solution) -> Rows:
        """Rows that have these values at the anchor."""
        count, own = len(self.response.energy), self.solution
        changes = solution.head[:count] - own.head[:count], solution.flow[:count] - own.flow[:count]
        return SummedRows(values + summed(terms, changes), terms=terms)

    def block(
        self,
        constraint: Constraint,
        values: np.ndarray,
        limits: np.ndarray,
        by_flow: np.ndarray,
        by_lift: np.ndarray | None = None,
        times: np.ndarray | None = None,
        weight: float = 1.0,
    ) -> Block:
        """`values` are the constraint's in the anchor's run, as a table by member."""
        scale = constraint.sign * np.broadcast_to(constraint.scale(limits), values.shape)
        terms = self.terms(by_flow, by_lift)
        terms = [term._replace(coefficient=scale[..., None, None] * term.coefficient) for term in terms]
        margins, elements = scale * (values - limits), np.arange(values.shape[1])
        times = np.zeros(values.shape, dtype=int) if times is None else times
        labels = np.array([[BASE]]), times, elements
        return Block(constraint, *labels, lambda solution: self.rows(margins, terms, solution), weight=weight)


class TrustRegion(Constraint):
    """The search's own limit: tank levels stay near enough to the anchor's for its response to hold."""

    name, element, quantity, words = "trust_region", "tank", "length", "level"

    def members(self, study: Study) -> np.ndarray:
        return study.network.tanks

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        if (anchor := surrogate.anchor) and surrogate.radius is not None:
            by_flow = anchor.response.levels[1::2]  # in each part of the run, the level that responds most
            by_flow = np.concatenate([by_flow, -by_flow])
            yield anchor.block(self, np.zeros(by_flow.shape[:2]), -surrogate.radius, by_flow, weight=_TRUST_WEIGHT)
