"""Smaller pipes are not paid for with pumping: its energy over a period, or its flow and head in a steady model.

Where energy has a price, only the flow is held.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.duties import chosen_pumps
from netsize.hydraulics.engine import NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.topology import pressure_zones
from netsize.sizing.constraints.base import Constraint
from netsize.sizing.constraints.rows import FLOW, HEAD, Block, Rows, Solution, SummedRows, Term

if TYPE_CHECKING:
    from netsize.sizing.surrogate.surrogate import Surrogate

_GUARD = 2e-3  # of margin; keeps a steady design clear of its limit at either accuracy
_ONE = np.zeros(1, dtype=int)


def _held(study: Study) -> np.ndarray:
    """By pump: its flow is held to the input's. A chosen pump's is not, nor that of one which works with it."""

    def find() -> np.ndarray:
        if not (chosen := chosen_pumps(study)).any():
            return ~chosen
        suction, delivery = pressure_zones(study.network, across_valves=True)[study.network.ends[study.network.pumps]].T
        return ~np.isin(delivery, np.r_[suction[chosen], delivery[chosen]])

    return study.remember("pumps held", find)


class _Pumping(Constraint):
    element = "pumps"
    remedy = "Keep the pumping mains as they are, or raise pump_margin."

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        before, _ = self.values(study.source, study.reference(case, fine), study.input_sizes)
        return before - self.sign * abs(before) * study.design.criteria.pump_margin


class PumpEnergy(_Pumping):
    name, quantity, words, is_upper, cushion = "pump_energy", "energy", "energy", True, 0.1

    def applies(self, study: Study, case: int) -> bool:
        return case == BASE and study.working and study.input_run.energy > 0 and not study.design.economics

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return np.array([run.energy]), np.array([len(run.times) - 1])

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        if anchor := surrogate.anchor:
            by_flow, by_lift = anchor.response.energy[None, None], anchor.response.energy_by_lift[None, None]
            yield anchor.block(self, np.array([[anchor.run.energy]]), surrogate.limits(self, BASE), by_flow, by_lift)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "pumping energy"


class PumpedFlow(_Pumping):
    """In each solution of a steady model."""

    name, quantity, words = "pump_flow", "flow", "total flow"

    def applies(self, study: Study, case: int) -> bool:
        return case == BASE and study.working and study.simulator.steady and bool(self._pumps_run(study).any())

    def _pumps_run(self, study: Study) -> np.ndarray:
        return (study.source.simulator.pump_duties(study.input_run)[0] * _held(study)).sum(axis=1) > NO_FLOW

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        return np.where(self._pumps_run(study)[:, None], super().limits(study, case, fine), -self.sign * np.inf)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, None]:
        flow, lift = study.simulator.pump_duties(run)
        return self.measure(flow * _held(study), lift)[0], None

    def measure(self, flow: np.ndarray, lift: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A column of values by solution, and their derivatives by each pump's flow and head."""
        return flow.sum(axis=1, keepdims=True), np.ones(flow.shape), np.zeros(flow.shape)

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        simulator, limits, count = surrogate.study.simulator, surrogate.limits(self, BASE), surrogate.leading
        pumps, scale = simulator.network.pumps, self.sign * np.broadcast_to(self.scale(limits), limits.shape)
        (suction, delivery), held = simulator.network.ends[pumps].T, _held(surrogate.study)
        own = (scale * np.eye(count))[:, None, :, None]  # each row depends on its own solution alone

        def rows(solution: Solution) -> Rows:
            flow, head = solution.flow[:count], solution.head[:count]
            values, by_flow, by_lift = self.measure(abs(flow[:, pumps]) * held, simulator.lifts(head))
            terms = (FLOW, pumps, by_flow * held), (HEAD, delivery, by_lift), (HEAD, suction, -by_lift)
            scaled = [Term(quantity, index, own * table) for quantity, index, table in terms]
            return SummedRows(scale * (values - limits) - _GUARD, terms=scaled)

        times = np.array([[each.step.time] for each in surrogate.snapshots[:count]])
        yield Block(self, np.array([[BASE]]), times, _ONE, rows)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "the pumps' flow"


class PumpHead(PumpedFlow):
    """The mean, weighted by flow."""

    name, quantity, words, is_upper = "pump_head", "length", "mean head", True

    def applies(self, study: Study, case: int) -> bool:
        return not study.design.economics and super().applies(study, case)

    def measure(self, flow: np.ndarray, lift: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        total = np.maximum(flow.sum(axis=1, keepdims=True), NO_FLOW)
        mean = (flow * lift).sum(axis=1, keepdims=True) / total
        return mean, (lift - mean) * (flow > NO_FLOW) / total, flow / total

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "the pumps' head"
