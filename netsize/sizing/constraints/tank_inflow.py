"""A steady model cannot show whether its tanks refill, so the flows that fill them are held instead."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import NO_FLOW, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.topology import graph_of
from netsize.sizing.constraints.deliveries import FlowLimit, fed_by_stated_flows

_FILLING_TIME = 6 * 3600  # s over which a tank may lose `tank_drop`


def _allowance(study: Study) -> np.ndarray:
    """By tank, the flow that loses `tank_drop` in six hours."""
    return study.simulator.equipment.tank_area * study.design.criteria.tank_drop / _FILLING_TIME


class TankInflow(FlowLimit):
    """A tank fills at the input's rate, or at the highest rate at which the input draws it, if that is less."""

    name, element, words = "tank_inflow", "tank", "inflow"

    def members(self, study: Study) -> np.ndarray:
        return study.network.tanks

    def applies(self, study: Study, case: int) -> bool:
        return study.simulator.steady and study.working and super().applies(study, case)

    def _inward(self, study: Study, run: Run) -> np.ndarray:
        """(solutions, watched links, tanks)."""
        return run.flows[:, :, None] * study.simulator.tank_signs

    def signs(self, study: Study) -> np.ndarray:
        """For the search: the links that fill it in the input."""
        return study.simulator.tank_signs * (self._inward(study, study.input_run) > 0)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, None]:
        return self._inward(study, run).clip(min=0).sum(axis=1), None

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        inward = self._inward(study.source, study.reference(BASE, fine))
        drawn = (-inward).clip(min=0).sum(axis=1).max(axis=0)
        need = np.minimum(inward.clip(min=0).sum(axis=1), np.where(drawn > NO_FLOW, drawn, np.inf))
        need -= np.maximum(need * study.design.criteria.pump_margin, _allowance(study))
        return np.where((need > NO_FLOW) & ~fed_by_stated_flows(study)[self.members(study)], need, -np.inf)

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"tank {self.name_of(study, element)}: {self.words}"


class TankBalance(FlowLimit):
    """With placeholder sizes, a tank that has an inlet of its own gets what leaves it."""

    name, element, words = "tank_inflow", "tank", "inflow less outflow"

    def members(self, study: Study) -> np.ndarray:
        return study.network.tanks

    def applies(self, study: Study, case: int) -> bool:
        return study.simulator.steady and not study.working and super().applies(study, case)

    def signs(self, study: Study) -> np.ndarray:
        return study.simulator.tank_signs

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        """An inlet of its own fills it through the widest pipes, and only the tank joins that to its outlets."""
        network, simulator = study.source.network, study.source.simulator
        inward = study.reference(BASE, fine=False).flows[:, :, None] * simulator.tank_signs
        limits = np.full(len(network.tanks), -np.inf)
        for at, tank in enumerate(network.tanks.tolist()):
            others = network.ends[(network.ends != tank).all(axis=1)]
            part = connected_components(graph_of(others, len(network.node_ids)), directed=False)[1]
            start, end = network.ends[simulator.watched].T
            beyond = part[np.where(start == tank, end, start)]
            fills, drains = ((sign * inward[:, :, at] > NO_FLOW / 100).any(axis=0) for sign in (1, -1))
            if drains.any() and set(beyond[fills]) - set(beyond[drains]) and not fed_by_stated_flows(study)[tank]:
                limits[at] = 0.0
        return limits

    def reason(self, study: Study, element: int, own: bool) -> str:
        return f"tank {self.name_of(study, element)}: inflow"


class StorageDraw(FlowLimit):
    """The tanks together do not take over the supply: what they give may rise by the margin of all the demand."""

    name, element, words, is_upper = "tank_draw", "tanks", "net outflow", True

    def applies(self, study: Study, case: int) -> bool:
        has_others = (~study.network.is_junction).sum() > len(study.network.tanks) > 0
        return study.simulator.steady and study.working and has_others and super().applies(study, case)

    def signs(self, study: Study) -> np.ndarray:
        return -study.simulator.tank_signs.sum(axis=1, keepdims=True)

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        had, demand = self.in_reference(study, fine), study.input_run.demand[:, None]
        if fed_by_stated_flows(study).any():
            return np.full(had.shape, np.inf)
        return np.maximum(had, 0) + np.maximum(demand * study.design.criteria.pump_margin, _allowance(study).sum())

    def reason(self, study: Study, element: int, own: bool) -> str:
        return "tanks: net outflow"
