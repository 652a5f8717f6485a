"""How far each chosen tank or reservoir is raised."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from netsize.errors import InputError
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.study import Study
from netsize.model.network import Network, NodeKind
from netsize.sizing.constraints.rows import HEAD, Solution, Term
from netsize.sizing.variables.pipes import between
from netsize.sizing.variables.vector import Moves, to_millimetres
from netsize.spec.design import RaisedSource

_STEP, _MOST_OPTIONS = 3.0, 40  # m between options
_TIE_BREAK = 1e-3  # a price for a metre, so that nothing is raised for no gain


@dataclass(frozen=True, eq=False)
class SourceHeights:
    network: Network
    nodes: np.ndarray
    height: np.ndarray  # (variables, options): the rise
    cost: np.ndarray
    top: np.ndarray
    start: np.ndarray

    @property
    def resistance(self) -> np.ndarray:
        return -self.height

    def apply(self, sizes: Sizes, position: np.ndarray) -> Sizes:
        rise, wanted = np.zeros(len(self.network.node_ids)), between(self.height, np.arange(len(position)), position)
        rise[self.nodes] = np.minimum(to_millimetres(wanted, self.network.units.length), self.height[:, -1])
        return replace(sizes, rise=rise)

    def head_changes(self, moves: Moves, solution: Solution) -> np.ndarray:
        """(snapshots, moves), at the source itself. A reservoir's pattern multiplies its rise too."""
        assert solution.sizes.rise is not None
        nodes = self.nodes[moves.group]
        more = between(self.height, moves.group, moves.end) - between(self.height, moves.group, moves.start)
        own = self.network.elevation[nodes] + solution.sizes.rise[nodes]
        scales = (self.network.node_kind[nodes] == NodeKind.RESERVOIR) & (abs(own) > 1)
        return more * np.where(scales, solution.head[:, nodes] / np.where(scales, own, 1.0), 1.0)

    def felt_by(self, terms: Sequence[Term], moves: Moves, solution: Solution) -> np.ndarray:
        """By move, its effect on a sum through the source's own head, which the sensitivities take as fixed."""
        changes, effect = self.head_changes(moves, solution), np.zeros(len(moves))
        for quantity, nodes, coefficient in terms:
            if quantity == HEAD:
                table = np.asarray(coefficient)[0, 0] @ (nodes[:, None] == self.nodes[moves.group])
                effect += (table * changes[: len(table)]).sum(axis=0)
        return effect

    def losses(self, moves: Moves, solution: Solution) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A higher source is an extra loss in each link that enters it, and a gain in each that leaves."""
        meeting = np.flatnonzero(np.isin(self.network.ends, self.nodes).any(axis=1))
        owner, link, enters = np.nonzero(self.nodes[moves.group, None, None] == self.network.ends[meeting])
        return meeting[link], owner, self.head_changes(moves, solution)[:, owner] * (2 * enters - 1)


def source_heights(study: Study, sources: tuple[RaisedSource, ...]) -> SourceHeights:
    nodes = np.array([study.network.node_ids.index(each.id) for each in sources])
    for source, node in zip(sources, nodes, strict=True):
        if re.search(rb"NODE n%d HEAD " % (node + 1), study.simulator.model.engine_text):
            raise InputError(
                f"{source.where}: a rule tests the HEAD of {source.id}, which would mean another level once it is "
                "raised. Rewrite the rule with LEVEL."
            )
    most, price = np.array([(each.max_rise, each.cost_per_m) for each in sources]).T
    top = np.minimum(np.ceil(most / _STEP), _MOST_OPTIONS).astype(int)
    height = most[:, None] * np.minimum(np.arange(top.max() + 1) / top[:, None], 1)
    return SourceHeights(study.network, nodes, height, (price[:, None] + _TIE_BREAK) * height, top, np.zeros(len(top)))
