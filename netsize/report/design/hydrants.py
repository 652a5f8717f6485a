"""Fire flow as reviewers ask for it: each fire's residual pressure, its available flow, and what limits that."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from netsize.hydraulics.capacity import Capacity, greatest_load, load_at_limit
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.report.design.cases import failed_cases
from netsize.sizing.assessment import Assessment, constraints_of, limits, read
from netsize.sizing.constraints.base import Constraint
from netsize.sizing.constraints.min_pressure import MIN_PRESSURE, VAPOUR_PRESSURE

MOST_FLOW = 5.0  # m3/s; no fire needs more, and a hydrant at a reservoir would have no end
_LEAST_FLOW = 1e-5  # m3/s
_SUCTION = -0.01  # m; a limit below this is one that the judge has eased
_ROUND_OFF = 1e-6  # as the judge allows

Moment = tuple[int, int]  # one of the assessments, and one of the steps at which it tries a fire


class _Fires:
    """Tries the fires of one model at other flows, as the judge would: every constraint, step and accuracy."""

    def __init__(self, study: Study, assessments: Sequence[Assessment], first: int) -> None:
        self._study, self._assessments = study, assessments
        # The moment that limited the last fire is tried first.
        self._moments = [(at, step) for at, each in enumerate(assessments) for step in range(len(each.peaks[first]))]
        self._steps = [each.peaks[first] for each in assessments]
        self.unloaded = {moment: self._run(first, moment, 0.0) for moment in self._moments}

    def _run(self, case: int, moment: Moment, flow: float) -> Run:
        """Hydrants that are open together share the flow as they share the required one."""
        simulator, load, judged = self._study.simulator, self._study.cases[case].load, self._assessments[moment[0]]
        scale = flow / sum(own for _, own in load.fires)
        load = replace(load, fires=tuple((node, scale * own) for node, own in load.fires if flow))
        state = simulator.solve(self._assessments[0].sizes, load, self._steps[moment[0]][moment[1]], judged.fine)
        return simulator.reduce([state], load)

    def static_pressure(self, nodes: list[int]) -> float:
        """The lowest of these junctions' just before the fire."""
        return np.fmin.reduce([run.low[nodes] for (at, _), run in self.unloaded.items() if at == 0], axis=None)

    def _seen(self, case: int, unloaded: np.ndarray, moment: Moment) -> np.ndarray:
        """The slacks that the judge saw at the required flow: at the lowest hydrant, and at the lowest junction."""
        found, before = self._assessments[0].extremes[case], self.unloaded[moment].low
        hydrant = min((node for node, _ in self._study.cases[case].load.fires), key=lambda node: before[node])
        seen = np.full(len(unloaded), np.nan)
        for node, pressure in ((hydrant, found.residual), (found.lowest.element, found.lowest.value)):
            seen[node] = unloaded[node] - (before[node] - pressure)  # the pressures' slacks come first
        return seen

    def _limits(self, constraint: Constraint, case: int, fine: bool, met: bool) -> np.ndarray:
        """The judge's. Where it tolerates suction beside a pump, its limit follows the flow, so vapour is the end."""
        study = self._study
        own = limits(study, constraint, case, fine, {})
        if constraint != MIN_PRESSURE or not (met or study.as_built):
            return own
        return np.where(study.near_pumps & ~study.draws & (own < _SUCTION), np.minimum(own, VAPOUR_PRESSURE), own)

    def available(self, case: int, met: bool) -> tuple[float, Constraint | None, int]:
        """The flow, with the constraint and the element that limit it. It has been solved at every moment."""
        study, sizes = self._study, self._assessments[0].sizes
        constraints = sorted(constraints_of(study, case), key=lambda each: each != MIN_PRESSURE)
        required = sum(flow for _, flow in study.cases[case].load.fires)
        bounds = [[self._limits(each, case, judged.fine, met) for each in constraints] for judged in self._assessments]

        def slack(moment: Moment, run: Run) -> np.ndarray:
            pairs = zip(constraints, bounds[moment[0]], strict=True)
            excess = np.concatenate([read(study, each, case, run, sizes, own).excess for each, own in pairs])
            return np.fmin(_ROUND_OFF - excess, np.inf)

        def slack_at(moment: Moment, flow: float) -> np.ndarray:
            return slack(moment, self._run(case, moment, flow))

        def search(moment: Moment, high: float, known: tuple[float, np.ndarray] | None = None) -> Capacity:
            """The first try is read off a `known` flow and its slacks, as one reads a hydrant test."""
            unloaded = slack(moment, self.unloaded[moment])
            known = known or (required, self._seen(case, unloaded, moment))
            first = 0.998 * load_at_limit(known[0], unloaded, known[1], 1.7).min()
            first = first if np.isfinite(first) else known[0]
            return greatest_load(partial(slack_at, moment), unloaded, first, required * met, high, _LEAST_FLOW, known)

        leading, *waiting = self._moments
        found = search(leading, max(MOST_FLOW, required) if met else required)
        while waiting and found.load > required * met:
            moment = waiting.pop(0)
            if (left := slack_at(moment, found.load)).min() < 0:
                found = search(moment, max(0.999 * found.load, required * met), (found.load, left))
                found = found if found.limit >= 0 else Capacity(found.load, int(left.argmin()))
                waiting = [each for each in self._moments if each != moment]
                self._moments = [moment, *waiting]
        element = found.limit
        for constraint in constraints if element >= 0 else ():
            if element < (count := len(constraint.members(study))):
                return found.load, constraint, element
            element -= count
        return found.load, None, -1


def fire_tables(study: Study, assessments: Sequence[Assessment]) -> dict[str, pd.DataFrame]:
    """The hydrants one at a time, and the groups that are open together."""
    cases = [at for at, case in enumerate(study.cases) if case.load.fires]
    if not cases:
        return {}
    fires, failed, ids = _Fires(study, assessments, cases[0]), failed_cases(assessments), study.network.node_ids
    rows: dict[str, list[dict[str, Any]]] = {}
    for at in cases:
        case, found = study.cases[at], assessments[0].extremes[at]
        nodes, (flow, limit, element) = [node for node, _ in case.load.fires], fires.available(at, at not in failed)
        row = {
            "node" if len(nodes) == 1 else "nodes": " and ".join(ids[node] for node in nodes),
            "required_flow_lps": 1e3 * sum(own for _, own in case.load.fires),
            "residual_pressure_m": found.residual,
            "available_flow_lps": 1e3 * flow,
            "limiting_node": limit.name_of(study, element) if limit and limit.element == "junction" else "",
            "met": at not in failed,
            "limited_by": limit.reason(study, element, False) if limit else "nothing up to this flow",
            "pressure_before_fire_m": fires.static_pressure(nodes),
            "drawn_on": study.cases[case.during].name,
            "demand_lps": 1e3 * found.demand,
        }
        rows.setdefault("hydrants" if len(nodes) == 1 else "hydrant_groups", []).append(row)
    return {name: pd.DataFrame(table) for name, table in rows.items()}


def fire_figures(tables: dict[str, pd.DataFrame]) -> dict[str, Any] | None:
    """For summary.json. The weakest fire has the least available flow for what it needs."""
    if not tables:
        return None
    fires = pd.concat([table.rename(columns={"nodes": "node"}) for table in tables.values()], ignore_index=True)
    weakest = fires.loc[(fires["available_flow_lps"] / fires["required_flow_lps"]).idxmin()]
    return {
        "drawn_on": weakest["drawn_on"],
        "demand_lps": weakest["demand_lps"],
        "fires": len(fires),
        "met": int(fires["met"].sum()),
        "weakest": weakest[["node", "required_flow_lps", "available_flow_lps", "limited_by"]].to_dict(),
    }
