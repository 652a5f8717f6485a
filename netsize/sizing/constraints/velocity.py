"""No sized pipe runs faster, or loses more head in a metre, than its limit."""

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy import sparse

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.topology import head_driven
from netsize.sizing.constraints.base import NOT_FOUND, Constraint, Reading, Violation
from netsize.sizing.constraints.rows import FLOW, Block, Rows, Solution, StepRows, Term
from netsize.sizing.variables.pipes import LOSS_POWER, Shape

if TYPE_CHECKING:
    from netsize.sizing.surrogate.response import Response
    from netsize.sizing.surrogate.surrogate import Surrogate

_WIDER, _MOST_PROBES = 1.1, 30
_PER_USAGE = 4.0  # a velocity 10 % too high weighs about as much as 1 m of pressure


def _is_head_driven(study: Study, found: Violation) -> bool:
    """Whether the pipe, made a little wider, draws so much more that it runs hardly slower."""
    if not study.remember("head driven", lambda: head_driven(study.network))[found.element]:
        return False
    assessment, link = found.assessment, found.element
    probes = study.remember("velocity probes", list[int])
    if len(probes) >= _MOST_PROBES:
        return False
    probes.append(link)
    wider = assessment.sizes.bore * np.where(np.arange(len(study.sized)) == link, _WIDER, 1.0)
    step, load = assessment.step(found.case, found.step), study.cases[found.case].load
    flows = [
        study.simulator.solve(replace(assessment.sizes, bore=bore), load, step, False).flow[link]
        for bore in (assessment.sizes.bore, wider)
    ]
    return bool(abs(flows[1]) > abs(flows[0]) * _WIDER)


class _PipeLimit(Constraint):
    """Its rows are in *usage*: the value over the limit, to the power at which that goes as the pipe's resistance."""

    element = "pipe"
    is_upper = per_step = True
    cushion = 0.1  # about 1 % of a velocity
    power: ClassVar[float]
    flow_power: ClassVar[float]  # of the usage

    def measure(self, study: Study, flow: np.ndarray, shape: Shape) -> np.ndarray:
        raise NotImplementedError

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        roughness = np.where(study.network.is_pipe, sizes.roughness, 1e-3)
        return self.measure(study, run.peak, Shape(sizes.bore, roughness, sizes.area)), run.peak_at

    def shortfall(self, breach: Reading) -> np.ndarray:
        return _PER_USAGE * ((breach.values / breach.limits) ** self.power - 1)

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        study, links = surrogate.study, surrogate.variables.pipes.links
        snapshots, cases, times, limits = surrogate.step_limits(self)
        limits, anchor = limits[:, links], surrogate.anchor
        unseen = (cases == BASE) * anchor.unseen_flow[links] if anchor else 0.0

        def usage(flow: np.ndarray, shape: Shape, pipes: np.ndarray | slice = slice(None)) -> np.ndarray:
            return (self.measure(study, flow, shape) / limits[:, pipes]) ** self.power

        def rows(solution: Solution) -> Rows:
            sizes, flow = solution.sizes, solution.flow[snapshots[:, None], links]
            flow = flow + np.where(flow < 0, -unseen, unseen)
            used = usage(flow, Shape(sizes.bore[links], sizes.roughness[links], sizes.area[links]))
            # The chord to the limit, and not the tangent: by that, no flow would ever be too much for an idle pipe.
            share = used ** (1 / self.flow_power)
            chord = np.where(abs(1 - share) > 1e-4, (1 - used) / np.where(share == 1, 1.0, 1 - share), self.flow_power)
            by_ratio = -_PER_USAGE * chord * share
            by_flow = by_ratio / np.where(flow, flow, 1.0)

            def own_effects(response: "Response") -> tuple[np.ndarray, np.ndarray]:
                """On a pipe's own rows: all of it, and the part that its change of flow explains."""
                moved = response.pipes
                now, ratio = used[:, moved.pipes], moved.flow_ratio[snapshots]
                then = usage(flow[:, moved.pipes] * ratio, moved.new, moved.pipes)
                return _PER_USAGE * (now - then), by_ratio[:, moved.pipes] * (ratio - 1)

            def direct(response: "Response") -> sparse.csr_array:
                moved, effect = response.pipes, np.subtract(*own_effects(response))
                line, entry = np.nonzero(abs(effect) > 1e-6)
                places = line * len(links) + moved.pipes[entry], moved.owner[entry]
                return sparse.csr_array((effect[line, entry], places), (used.size, len(response.moves)))

            def likely(response: "Response", margins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
                pipes, effect = response.pipes.pipes, own_effects(response)[0]
                line = (np.maximum(margins[:, pipes], 0) + effect).argmin(axis=0)
                return line * len(links) + pipes, effect[line, np.arange(len(pipes))]

            margins = np.where(used > 0, _PER_USAGE * (1 - used), np.inf)
            return StepRows(margins, direct, likely, snapshots=snapshots, terms=[Term(FLOW, links, by_flow)])

        yield Block(self, cases, times, links, rows, bounds_moves=True)

    def advice(self, study: Study, found: Violation) -> str:
        widest = max(catalog.bore[-1] for catalog in study.design.catalogs)
        if _is_head_driven(study, found) and found.assessment.sizes.bore[found.element] < 0.99 * widest:
            cure = "Head drives the flow here, so a wider pipe runs hardly slower. Limit the flow with a valve"
            return f"{NOT_FOUND} {cure}, keep this pipe, or raise {self.name}." if found.searched else f"{cure}."
        return f"{NOT_FOUND} Offer larger sizes, keep this pipe, or raise {self.name}." if found.searched else ""


class MaxVelocity(_PipeLimit):
    name, quantity, words = "max_velocity", "velocity", "velocity"
    power = flow_power = LOSS_POWER / 2

    def applies(self, study: Study, case: int) -> bool:
        return study.cases[case].max_velocity < np.inf

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.where(study.sized, study.cases[case].max_velocity, np.inf)

    def measure(self, study: Study, flow: np.ndarray, shape: Shape) -> np.ndarray:
        return abs(flow) / shape.area

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "velocity" if own else super().reason(study, element, own)


class MaxSlope(_PipeLimit):
    name, quantity, words = "max_slope", "slope", "head-loss slope"
    power, flow_power = 1.0, 1.9

    def applies(self, study: Study, case: int) -> bool:
        return study.cases[case].is_period and study.design.criteria.max_slope < np.inf

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.where(study.sized, study.design.criteria.max_slope, np.inf)

    def measure(self, study: Study, flow: np.ndarray, shape: Shape) -> np.ndarray:
        return study.simulator.law.slope(flow, shape.bore, shape.roughness)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "maximum slope" + ("" if own else f" in {self.name_of(study, element)}")
