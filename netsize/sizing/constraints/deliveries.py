"""A reservoir that the input fills still gets its water. With it, what all constraints on flows share."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.duties import stated_flows
from netsize.hydraulics.engine import NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.network import NodeKind
from netsize.model.topology import downstream
from netsize.sizing.constraints.base import Constraint, Violation
from netsize.sizing.constraints.rows import FLOW, Block, Rows, Solution, SummedRows, Term, summed
from netsize.spec.quantities import show
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.surrogate.surrogate import Surrogate

_GUARD = 2e-3  # of margin; keeps a steady design clear of its limit at either accuracy


def mean_flows(study: Study, run: Run) -> np.ndarray:
    """By watched link: a line for each solution of a steady model, or one line of means over the period."""
    return run.flows if study.simulator.steady else (run.shares @ run.flows)[None]


def fed_by_stated_flows(study: Study) -> np.ndarray:
    """By node: it lies beyond a link or a pump with a stated flow, which then takes the place of the input's."""
    source, criteria = study.source, study.design.criteria
    stated = np.flatnonzero(~np.isnan(criteria.link_min_flow) | ~np.isnan(criteria.link_max_flow))
    stated = np.r_[stated, source.network.pumps[~np.isnan(stated_flows(source))]]
    if not len(stated):
        return np.zeros(len(source.network.node_ids), dtype=bool)
    run = study.reference(BASE, fine=False)
    flow = run.busiest.flow.copy()
    flow[source.simulator.watched] = mean_flows(source, run).mean(axis=0)
    return downstream(source.network, flow, stated)


class FlowLimit(Constraint):
    """A limit on sums of the watched links' flows in the base case."""

    quantity, cushion = "flow", 0.1
    remedy = "Keep its mains as they are, or state the flow that it needs in link_limits."

    def signs(self, study: Study) -> np.ndarray:
        """(watched links, members), or the same for each solution of a steady model."""
        raise NotImplementedError

    def applies(self, study: Study, case: int) -> bool:
        return (
            case == BASE and len(self.members(study)) > 0 and bool(np.isfinite(self.limits(study, case, False)).any())
        )

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, None]:
        return (mean_flows(study, run)[:, :, None] * self.signs(study)).sum(axis=1), None

    def in_reference(self, study: Study, fine: bool) -> np.ndarray:
        return self.values(study.source, study.reference(BASE, fine), study.input_sizes)[0]

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        study, limits = surrogate.study, surrogate.limits(self, BASE)
        signs = self.signs(study)
        if anchor := surrogate.anchor:
            by_flow = np.tensordot(signs.T, anchor.response.mean_flows, 1)[None]
            yield anchor.block(self, self.values(study, anchor.run, study.input_sizes)[0], limits, by_flow)
            return
        count, members = surrogate.leading, np.arange(signs.shape[-1])
        scale = self.sign * np.broadcast_to(self.scale(limits), (count, len(members)))
        signs = np.broadcast_to(signs, (count, *signs.shape[-2:]))
        terms = [Term(FLOW, study.simulator.watched, np.einsum("se,sk,swe->sekw", scale, np.eye(count), signs))]
        times = np.array([[each.step.time] for each in surrogate.snapshots[:count]])

        def rows(solution: Solution) -> Rows:
            return SummedRows(summed(terms, (solution.head, solution.flow)) - scale * limits - _GUARD, terms=terms)

        yield Block(self, np.array([[BASE]]), times, members, rows)

    def fault(self, study: Study, found: Violation, when: str) -> str:
        return super().fault(study, found, when if study.simulator.steady else "over the period")

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"{self.words} of {self.element} {self.name_of(study, element)}"


class ReservoirInflow(FlowLimit):
    """A tank that spills is a delivery too."""

    name, element, words = "reservoir_inflow", "reservoir", "inflow"

    def members(self, study: Study) -> np.ndarray:
        source = study.source
        run, simulator = source.input_run, source.simulator
        full = run.levels >= simulator.equipment.tank_max_level - 1e-3
        spills = (full & (simulator.inflows(run) > NO_FLOW))[:-1].sum(axis=0) > 1
        reservoirs = np.flatnonzero(source.network.node_kind == NodeKind.RESERVOIR)
        return np.r_[reservoirs, source.network.tanks[spills & study.working & (not simulator.steady)]]

    def signs(self, study: Study) -> np.ndarray:
        return study.simulator.signs_at(self.members(study))

    def applies(self, study: Study, case: int) -> bool:
        return study.working and super().applies(study, case)

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        had = self.in_reference(study, fine)
        held = (had > NO_FLOW) & ~fed_by_stated_flows(study)[self.members(study)]
        return np.where(held, had * (1 - study.design.criteria.pump_margin), -np.inf)

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        if study.working or (study.network.node_kind == NodeKind.RESERVOIR).sum() < 1:
            return
        takes = self.values(study, assessment.runs[BASE], assessment.sizes)[0].mean(axis=0)
        could = np.maximum(self.in_reference(study, fine=False).max(axis=0), takes) > NO_FLOW
        if len(unheld := np.flatnonzero(could & ~fed_by_stated_flows(study)[self.members(study)])):
            flows = (show(max(flow, 0), "flow", study.network.units) for flow in takes[unheld])
            named = some(f"{self.name_of(study, at)} ({flow})" for at, flow in zip(unheld.tolist(), flows, strict=True))
            yield (
                f"These reservoirs can take water, and nothing says how much they need: {named}. "
                "If one is a delivery, state its flow in link_limits."
            )
