"""Sizes do not grow downstream, and a pump's suction is no narrower than its delivery."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.base import Constraint, Violation
from netsize.sizing.constraints.rows import Block, Rows, Solution
from netsize.sizing.variables.offers import has_classes
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.surrogate.response import Response
    from netsize.sizing.surrogate.surrogate import Surrogate

_ALIKE = 0.06  # in the logarithm of the bore: classes and makes of one size differ by less
_SAME = 1e-4
_PER_STEP = 2.0  # m of margin that a bore e times too wide counts as


def feeders(study: Study, bore: np.ndarray, flow: np.ndarray) -> np.ndarray:
    """By link, the pipe that it may be no wider than, or -1."""
    network, sized, nodes = study.network, study.sized, len(study.network.node_ids)
    start, end = np.where((flow > 0)[:, None], network.ends, network.ends[:, ::-1]).T
    flowing = np.flatnonzero(abs(flow) > NO_FLOW / 2)
    widest, order = np.full(nodes, -1), flowing[np.argsort(np.where(sized, bore, np.inf)[flowing], kind="stable")]
    widest[end[order]] = order  # the last to be written is the widest, or a link that is not sized
    widest[~network.is_junction | network.inflow | ~sized[widest]] = -1
    feeder = np.full(len(bore), -1)
    feeder[flowing] = np.where(sized, widest[start], -1)[flowing]
    for pump in np.intersect1d(network.pumps, flowing).tolist():
        deliveries = flowing[(start[flowing] == end[pump]) & sized[flowing] & network.is_junction[end[pump]]]
        feeder[deliveries] = widest[start[pump]]
    return feeder


def _growth(bore: np.ndarray, feeder: np.ndarray) -> np.ndarray:
    return np.where(feeder >= 0, np.log(bore / bore[feeder]), -np.inf)


def _rows(study: Study, links: np.ndarray, limits: np.ndarray, snapshot: int, solution: Solution) -> Rows:
    bore = solution.sizes.bore
    feeder = feeders(study, bore, solution.flow[snapshot])

    def direct(response: "Response") -> sparse.csr_array:
        moved, fed = response.pipes, np.flatnonzero(feeder[links] >= 0)
        change = _PER_STEP * np.log(moved.new.bore / moved.old.bore), (moved.links, moved.owner)
        signs = np.repeat([1.0, -1.0], len(fed)), (np.tile(fed, 2), np.r_[feeder[links[fed]], links[fed]])
        by_link = sparse.csr_array(signs, (len(links), len(bore)))
        return by_link @ sparse.csr_array(change, (len(bore), len(response.moves)))

    return Rows(_PER_STEP * (limits - _growth(bore, feeder))[None, links], direct)


class Taper(Constraint):
    """At the base case's busiest step. The value that is judged is the logarithm of a bore over its feeder's."""

    name, element, quantity, words = "taper", "pipe", "diameter", "bore"
    remedy = "Give it a smaller min_size, give its feeder a larger one, or set taper = false."
    is_upper = per_step = is_indivisible = True

    def applies(self, study: Study, case: int) -> bool:
        return case == BASE and study.design.taper and study.design.existing == "replace"

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        """Bores of one size differ between classes and catalogs."""
        catalogs = study.design.catalogs
        mixed = len({each.name for each in catalogs}) > 1 or has_classes(catalogs[0])
        return np.full(len(study.sized), _ALIKE if mixed else _SAME)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        growth = _growth(sizes.bore, feeders(study, sizes.bore, run.busiest.flow))
        return growth, np.full(len(growth), run.busiest_at)

    def scale(self, limits: np.ndarray) -> float:
        return _PER_STEP

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        study, links, limits = surrogate.study, surrogate.variables.pipes.links, surrogate.limits(self, BASE)
        time = study.input_run.times[study.input_run.busiest_at]
        for at, snapshot in enumerate(surrogate.snapshots):
            if (snapshot.case, snapshot.step.time) == (BASE, time):
                rows = partial(_rows, study, links, limits, at)
                yield Block(self, np.array([[BASE]]), np.array([[time]]), links, rows, ties_sizes=True)

    def reported(self, study: Study, found: Violation) -> tuple[float, float]:
        bore = float(found.assessment.sizes.bore[found.element])
        return bore, bore / np.exp(found.value)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"taper: it feeds {self.name_of(study, element)}"

    def fault(self, study: Study, found: Violation, when: str) -> str:
        bore, feeder = self.reported(study, found)
        sizes = f"{self.shown(study, bore, feeder)} after {self.shown(study, feeder, bore)}"
        return f"Pipe {self.name_of(study, found.element)} is wider than the pipe that feeds it: {sizes} ({when})."

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        if study.design.taper and study.design.existing != "replace":
            yield "taper is not applied, since the pipes that are in the ground would decide every size."
        if study.design.taper or study.design.existing != "replace" or study.as_built:
            return
        growth, _ = self.values(study, assessment.runs[BASE], assessment.sizes)
        if len(wider := np.flatnonzero(growth > self.limits(study, BASE, False))):
            count = f"{len(wider):,} pipes are" if len(wider) > 1 else "1 pipe is"
            named = some(study.network.link_ids[link] for link in wider)
            yield f"{count} wider than the pipe upstream: {named}. To forbid that, set taper = true or use --taper."
