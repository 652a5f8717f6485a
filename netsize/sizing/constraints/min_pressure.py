"""Customers get their minimum pressure, and no junction is under vacuum."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.diagnosis import never_refilled, why_cut_off
from netsize.hydraulics.engine import CUT_OFF_PRESSURE, Sizes
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.model.network import LinkKind
from netsize.model.topology import pressure_zones
from netsize.sizing.constraints.base import ALLOWED_FALL, Constraint, Reading, Violation
from netsize.sizing.constraints.rows import HEAD, Block, Rows, Solution, StepRows, Term
from netsize.spec.quantities import show
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.assessment import Assessment
    from netsize.sizing.problem import Problem
    from netsize.sizing.surrogate.response import Response
    from netsize.sizing.surrogate.surrogate import Surrogate

VAPOUR_PRESSURE = -7.0  # m; below it, dissolved air comes out and water does not flow
_ZERO = 1e-3  # m; a break-pressure tank is at zero, give or take round-off
_SUCTION_LOSS = 1.0  # m that a suction of placeholder size may lose, where it is below zero even with the widest
_NO_SUPPLY = -100.0  # the margin of a junction that is shut off from every source
_MOST_PROBES = 100  # steps of one run
_NOTABLE = -1.5 * ALLOWED_FALL  # m


def vacuum_limits(study: Study, case: int, fine: bool) -> np.ndarray:
    """By node, the least pressure where no water is drawn."""
    station = study.near_pumps
    if not (study.working or station.any()):
        return np.full(len(station), -_ZERO)
    low = study.reference(case, fine).low
    if not study.working:
        return np.where(station & (low > CUT_OFF_PRESSURE), np.minimum(low - _SUCTION_LOSS, -_ZERO), -_ZERO)
    tolerable = (low < _ZERO) & (low > np.where(station, CUT_OFF_PRESSURE, VAPOUR_PRESSURE))
    return np.where(tolerable, low - ALLOWED_FALL, 0.0)


class MinPressure(Constraint):
    name, element, quantity, words = "min_pressure", "junction", "pressure", "pressure"
    remedy = "Raise the source, add a booster, or give the junction its own limit in node_limits."
    per_step, cushion = True, 0.1

    def applies(self, study: Study, case: int) -> bool:
        return not study.cases[case].is_static

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        criteria, this = study.design.criteria, study.cases[case]
        least = criteria.min_pressure if this.min_pressure is None else this.min_pressure
        floor = np.where(study.draws, least, -np.inf)
        if (dry := study.network.is_junction & ~study.draws).any():
            floor = np.where(dry, vacuum_limits(study, case, fine), floor)
        floor[[node for node, _ in this.load.fires]] = least
        if this.min_pressure is None:
            floor = np.where(np.isnan(criteria.node_min_pressure), floor, criteria.node_min_pressure)
        return floor

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        if not study.design.criteria.only_when_drawing:
            return run.low, run.low_at
        return np.where(study.draws, run.low_drawing, run.low), np.where(study.draws, run.low_drawing_at, run.low_at)

    def _pressures(self, study: Study, solution: Solution, snapshots: np.ndarray) -> np.ndarray:
        """(snapshots, nodes): NaN where it is not judged."""
        pressure = solution.pressure[snapshots]
        if study.design.criteria.only_when_drawing:
            pressure[study.draws & ~np.array([solution.states[at].drawing for at in snapshots])] = np.nan
        return pressure

    def out_of_reach(self, problem: "Problem", breach: Reading, assessment: "Assessment") -> list[Reading]:
        """The junctions that stay short with the widest pipes, and with every tank full that those keep from empty."""
        study, variables = problem.study, problem.variables
        simulator, network, pipes = study.simulator, study.network, variables.pipes
        most, load = breach.values.copy(), study.cases[breach.case].load
        steps, full = np.unique(breach.steps)[:_MOST_PROBES], simulator.equipment.tank_max_level - 0.01
        if (
            (most < CUT_OFF_PRESSURE).any()
            and len(full)
            and study.cases[breach.case].is_period
            and not simulator.steady
        ):
            widest = study.run(problem.sizes_at(variables.top.astype(float)), breach.case, False, [], study.input_run)
            runs_dry = widest.levels.min(axis=0) < simulator.equipment.tank_min_level + 0.01
            full = np.where(runs_dry | never_refilled(network), -np.inf, full)
        for at in steps:
            step, asked = assessment.step(breach.case, at), breach.steps == at
            step = replace(step, levels=np.maximum(full, step.levels))
            position = variables.top.astype(float)
            for _ in range(3):
                state = simulator.solve(problem.sizes_at(position), load, step, fine=False)
                most[asked] = np.fmax(most[asked], state.pressure[breach.elements[asked]])
                # A wide pipe into a lower tank or reservoir pulls the pressure down: try again with it narrow.
                receiving = np.where(state.flow > 0, network.ends[:, 1], network.ends[:, 0])[pipes.links]
                spills = np.flatnonzero(pipes.by_group(~network.is_junction[receiving], np.logical_or))
                if (most[asked] >= breach.limits[asked]).all() or not position[spills].any():
                    break
                position[spills] = 0
        still = replace(breach, values=most).take(np.isin(breach.steps, steps)).breached()
        return [still] if still else []

    def tolerated(self, study: Study, breach: Reading) -> np.ndarray:
        return np.full(len(breach.values), np.nan if study.working else -np.inf)

    def like_input(self, study: Study, case: int, fine: bool) -> np.ndarray:
        low, _ = self.values(study, study.reference(case, fine), study.input_sizes)
        return np.where(low > CUT_OFF_PRESSURE, low - ALLOWED_FALL, -np.inf)

    def worsened(self, values: np.ndarray, before: np.ndarray) -> np.ndarray:
        return (values < before - ALLOWED_FALL) & (before > CUT_OFF_PRESSURE)

    def blocks(self, surrogate: "Surrogate") -> Iterator[Block]:
        study = surrogate.study
        network, (snapshots, cases, times, limits) = study.network, surrogate.step_limits(self)
        nodes = np.arange(len(network.node_ids))
        if surrogate.anchor and not study.design.criteria.only_when_drawing:
            limits = limits + (cases == BASE) * surrogate.anchor.unseen_fall

        def margins(solution: Solution) -> tuple[np.ndarray, np.ndarray]:
            pressure = self._pressures(study, solution, snapshots)
            spare, felt = pressure - limits, np.ones(limits.shape)
            for line, at in enumerate(snapshots.tolist()):
                felt[line, solution.states[at].supply.isolated] = 0.0
            spare = np.where(felt > 0, spare, np.maximum(spare, _NO_SUPPLY))
            return np.fmin(spare, np.inf), felt

        def rows(solution: Solution) -> Rows:
            spare, felt = margins(solution)
            likely = partial(_tightest_downstream, snapshots)
            return StepRows(spare, likely=likely, snapshots=snapshots, terms=[Term(HEAD, nodes, felt)])

        yield Block(self, cases, times, nodes, rows, neighbours=network.ends[network.is_pipe])
        if not len(valves := np.flatnonzero(network.link_kind == LinkKind.PRV)):
            return
        zones = study.remember("zones", lambda: pressure_zones(network))
        (inlet, outlet), slots = network.ends[valves].T, study.simulator.slot(valves)
        served = [np.flatnonzero(zones == zone) for zone in np.unique(zones[outlet])]
        zone_of, back_off = np.unique(zones[outlet], return_inverse=True)[1], surrogate.back_off_at(self, cases, nodes)

        def behind_valves(solution: Solution) -> Rows:
            """A regulating PRV hides its zone from the sensitivities, but its inlet can fall only so far."""
            spare, head = margins(solution)[0] - back_off, solution.head[snapshots]
            tightest = np.column_stack([zone[spare[:, zone].argmin(axis=1)] for zone in served])[:, zone_of]
            burnt = np.maximum(head[:, inlet] - head[:, outlet], 0)
            active = np.array([solution.states[at].status[slots] == Status.ACTIVE for at in snapshots])
            left = np.where(active, burnt + np.maximum(np.take_along_axis(spare, tightest, 1), 0), np.inf)
            return StepRows(left, elements=tightest, snapshots=snapshots, terms=[Term(HEAD, inlet, 1.0)])

        yield Block(self, cases, times, outlet, behind_valves)

    def fault(self, study: Study, found: Violation, when: str) -> str:
        if found.value < CUT_OFF_PRESSURE:
            return f"Junction {self.name_of(study, found.element)} is cut off, and gets no water ({when})."
        return super().fault(study, found, when)

    def advice(self, study: Study, found: Violation) -> str:
        if found.value < CUT_OFF_PRESSURE:
            step = found.assessment.step(found.case, found.step)
            return why_cut_off(study, found.assessment.sizes, found.case, step, found.element)
        vacuum = "Water does not flow under such a vacuum. " * (found.value < VAPOUR_PRESSURE and found.limit <= 0)
        if found.best is None:
            return vacuum + super().advice(study, found)
        best = self.shown(study, max(found.best, found.value), found.limit)
        return f"{vacuum}No pipe size helps enough: the widest pipes give it {best}. {self.remedy}"

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        network, lowest = study.network, assessment.lowest
        below = network.is_junction & ~study.draws & (lowest.value < _NOTABLE) & (assessment.margin.value > -_ZERO)
        for nodes, place, advice in (
            (below & ~study.near_pumps, "without demand", "Air and dirt can get in there."),
            (below & study.near_pumps, "beside pumps", "Check their elevations, and the pumps' suction."),
        ):
            worst = np.flatnonzero(nodes)[np.argsort(lowest.value[nodes], kind="stable")]
            named = (
                f"{network.node_ids[node]} at {show(lowest.value[node], 'pressure', network.units)} "
                f"({study.when(lowest.case[node], lowest.time[node])})"
                for node in worst
            )
            if len(worst):
                yield f"Pressure falls below zero at junctions {place}: {some(named, 3)}. {advice}"


class IdlePressure(MinPressure):
    """Where the minimum holds only while a junction draws, it must still be free of vacuum at other times."""

    def applies(self, study: Study, case: int) -> bool:
        return study.design.criteria.only_when_drawing and super().applies(study, case)

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        this = study.cases[case]
        floor = np.where(study.draws, vacuum_limits(study, case, fine), -np.inf)
        hydrants = [node for node, _ in this.load.fires]
        floor[hydrants] = MIN_PRESSURE.limits(study, case, fine)[hydrants]
        return floor

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return run.low, run.low_at

    def _pressures(self, study: Study, solution: Solution, snapshots: np.ndarray) -> np.ndarray:
        return solution.pressure[snapshots]

    def cautions(self, study: Study, assessment: "Assessment") -> Iterator[str]:
        yield from ()


class PressureWhileFed(IdlePressure):
    """A junction that is cut off at some time, whatever the sizes, still gets its pressure at the others."""

    def applies(self, study: Study, case: int) -> bool:
        timed = study.cases[case].is_period and not (study.simulator.steady or study.as_built)
        return timed and bool((study.reference(case, False).low < CUT_OFF_PRESSURE).any())

    def limits(self, study: Study, case: int, fine: bool) -> np.ndarray:
        cut_off = study.reference(case, False).low < CUT_OFF_PRESSURE
        return np.where(cut_off, MIN_PRESSURE.limits(study, case, fine), -np.inf)

    def values(self, study: Study, run: Run, sizes: Sizes) -> tuple[np.ndarray, np.ndarray]:
        return run.low_fed, run.low_fed_at

    def _pressures(self, study: Study, solution: Solution, snapshots: np.ndarray) -> np.ndarray:
        return np.where(solution.pressure[snapshots] > CUT_OFF_PRESSURE, solution.pressure[snapshots], np.nan)


MIN_PRESSURE = MinPressure()


def base_floor(study: Study) -> np.ndarray:
    """Each node's minimum pressure in the base case."""
    return MIN_PRESSURE.limits(study, BASE, fine=False)


def _tightest_downstream(
    snapshots: np.ndarray, response: "Response", margins: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """By pipe moved, the row with least margin that its water runs down to, and the fall of head at its own end.

    No head falls by more than that, so the guess is exact on a branch, and cautious in a loop.
    """
    point, moved = response.point, response.pipes
    network, solution = point.surrogate.study.network, point.solution
    rows, falls = np.zeros(len(moved.links), dtype=int), np.zeros(len(moved.links))
    least = np.full(len(moved.links), np.inf)
    passing = np.flatnonzero(network.is_pipe | (network.link_kind >= LinkKind.TCV))
    for line, at in enumerate(snapshots.tolist()):
        flow, left = solution.flow[at], margins[line].tolist()
        upper, lower = np.where((flow[passing] > 0)[:, None], network.ends[passing], network.ends[passing, ::-1]).T
        order, tightest = np.argsort(solution.head[at, upper], kind="stable"), list(range(len(left)))
        for _ in range(2):  # the second sweep is for links that lose no head, and so may come in any order
            for above, below in zip(upper[order].tolist(), lower[order].tolist(), strict=True):
                if left[below] < left[above]:
                    tightest[above], left[above] = tightest[below], left[below]
        own = flow[moved.links]
        node = np.array(tightest)[np.where(own > 0, network.ends[moved.links, 1], network.ends[moved.links, 0])]
        fall = np.sign(own) * moved.extra_loss[at] * point.firmness[at, moved.pipes]
        worse = (after := np.maximum(margins[line, node], 0) - fall) < least
        rows[worse], falls[worse], least[worse] = (line * len(left) + node)[worse], fall[worse], after[worse]
    return rows, -falls
