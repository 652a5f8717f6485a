"""The only judge: every constraint, case and time step. The search, `check` and the last check call it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netsize.hydraulics.cases import BASE, CaseKind
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.runs import Run, TimeStep
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.sizing.constraints import CONSTRAINTS
from netsize.sizing.constraints.base import Constraint, Reading
from netsize.sizing.constraints.min_pressure import MIN_PRESSURE

# Limits that a search has given up on, by constraint and case, then by element. NaN means "no worse than the input".
Relaxed = Mapping[tuple[Constraint, int], Mapping[int, float]]

_USUAL_STATUSES = 1, Status.CLOSED, Status.OPEN, Status.ACTIVE


@dataclass(frozen=True, eq=False)
class Worst:
    """By node or link, its extreme over all cases, and the case and time of it."""

    value: np.ndarray
    case: np.ndarray
    time: np.ndarray

    @classmethod
    def starting_at(cls, value: float, count: int) -> "Worst":
        return cls(np.full(count, value), np.zeros(count, dtype=int), np.zeros(count, dtype=int))

    def update(self, worse: np.ndarray, value: np.ndarray, case: int, times: np.ndarray) -> None:
        if worse.any():
            self.value[worse], self.case[worse], self.time[worse] = value[worse], case, times[worse]


class Spot(NamedTuple):
    value: float
    element: int
    time: int


@dataclass(frozen=True)
class Extremes:
    """One case in brief. Pressures are those of the junctions that draw water, and of open hydrants."""

    demand: float  # of all customers, at the busiest step
    lowest: Spot
    least_allowed: float  # there; NaN if it has no limit
    highest: Spot
    fastest: Spot
    residual: float  # the lowest pressure at an open hydrant


@dataclass(frozen=True, eq=False)
class Assessment:
    sizes: Sizes
    fine: bool
    runs: dict[int, Run]  # of all cases but the contingencies
    peaks: dict[int, list[TimeStep]]  # by contingency, the steps that it starts from
    breaches: list[Reading]
    margin: Worst  # pressure above the minimum
    pressure: np.ndarray  # where that margin is least
    lowest: Worst  # pressure
    flow: Worst
    statuses: dict[int, dict[int, tuple[int, int]]]  # those that EPANET warns of; then by link, a case and a time
    cut_offs: dict[int, np.ndarray]  # the junctions lost with each pipe whose outage is not judged
    extremes: dict[int, Extremes] = field(default_factory=dict)  # by case; a search has none

    def step(self, case: int, at: int) -> TimeStep:
        return self.runs[case].steps[at] if case in self.runs else self.peaks[case][at]


def constraints_of(study: Study, case: int) -> list[Constraint]:
    return study.remember(("constraints", case), lambda: [each for each in CONSTRAINTS if each.applies(study, case)])


def limits(study: Study, constraint: Constraint, case: int, fine: bool, relaxed: Relaxed) -> np.ndarray:
    if study.cases[case].kind is CaseKind.CONTINGENCY:
        own = constraint.limits(study, case, fine)
    else:
        own = study.remember((constraint, case, fine), lambda: constraint.limits(study, case, fine))
    if not (given := relaxed.get((constraint, case))):
        return own
    elements, values = np.array(list(given)), np.array(list(given.values()))
    if np.isnan(values).any():
        values = np.where(np.isnan(values), constraint.like_input(study, case, fine)[elements], values)
    eased = own.astype(float)
    eased[..., elements] = (np.maximum if constraint.is_upper else np.minimum)(own[..., elements], values)
    return eased


def read(study: Study, constraint: Constraint, case: int, run: Run, sizes: Sizes, bounds: np.ndarray) -> Reading:
    values, steps = constraint.values(study, run, sizes)
    elements = np.arange(values.shape[-1])
    if steps is None:
        values, bounds = np.broadcast_arrays(values, bounds)
        steps = np.fmin(constraint.sign * (values - bounds), np.inf).argmin(axis=0)
        values, bounds = values[steps, elements], bounds[steps, elements]
    return Reading(constraint, case, elements, values, bounds, steps)


def _extremes(study: Study, case: int, run: Run, sizes: Sizes, pressure: Reading | None) -> Extremes:
    """`pressure` is the reading of the minimum pressure, which the static case does not have."""

    def spot(values: np.ndarray, steps: np.ndarray, among: np.ndarray, sign: int) -> Spot:
        chosen = np.flatnonzero(among)
        at = int(chosen[np.fmin(sign * values[chosen], np.inf).argmin()])
        return Spot(float(values[at]), at, int(run.times[steps[at]]))

    network, hydrants = study.network, [node for node, _ in study.cases[case].load.fires]
    served = study.draws.copy() if study.draws.any() else network.is_junction
    served[hydrants] = True
    low, low_at = (pressure.values.copy(), pressure.steps) if pressure else (run.low.copy(), run.low_at)
    low[hydrants] = run.low[hydrants]
    lowest = spot(low, low_at, served, 1)
    limit = pressure.limits[lowest.element] if pressure else np.nan
    return Extremes(
        float(run.demand.max()),
        lowest,
        float(limit) if np.isfinite(limit) else np.nan,
        spot(run.high, run.high_at, served, -1),
        spot(run.peak / sizes.area, run.peak_at, network.is_pipe, -1),
        float(np.fmin.reduce(run.low[hydrants], initial=np.nan)),
    )


def assess(
    study: Study, sizes: Sizes, fine: bool, relaxed: Relaxed | None = None, only: int | None = None
) -> Assessment:
    """A search passes the limits that it has `relaxed`; the last check does not. It may ask for `only` one case."""
    nodes, switched = len(study.network.node_ids), study.simulator.engine.switched
    margin, lowest, flow = (Worst.starting_at(*each) for each in ((np.inf, nodes),) * 2 + ((-1.0, len(sizes.bore)),))
    found = Assessment(sizes, fine, {}, {}, [], margin, np.full(nodes, np.nan), lowest, flow, {}, dict(study.cut_offs))
    for case, run, peaks in study.runs(sizes, fine, relaxed is None, only):
        if peaks is None:
            found.runs[case] = run
        elif len(lost := study.lost(case, run, peaks)):
            found.cut_offs[int(np.searchsorted(study.links, study.cases[case].load.closed[0]))] = lost
            continue
        else:
            found.peaks[case] = peaks
        pressure = None
        for constraint in constraints_of(study, case):
            reading = read(study, constraint, case, run, sizes, limits(study, constraint, case, fine, relaxed or {}))
            if breach := reading.breached():
                found.breaches.append(breach)
            if constraint == MIN_PRESSURE:
                pressure, spare = reading, np.fmin(-reading.excess, np.inf)
                worse = (spare < margin.value) | (case == BASE)
                margin.update(worse, spare, case, run.times[reading.steps])
                found.pressure[worse] = reading.values[worse]
        if relaxed is None:
            found.extremes[case] = _extremes(study, case, run, sizes, pressure)
        if study.cases[case].is_static:
            continue
        flow.update(run.peak > flow.value, run.peak, case, run.times[run.peak_at])
        if relaxed is None:  # only the reports need these
            lowest.update(run.low < lowest.value, run.low, case, run.times[run.low_at])
            for step, slot in zip(*np.nonzero(~np.isin(status := run.status, _USUAL_STATUSES)), strict=True):
                links = found.statuses.setdefault(int(status[step, slot]), {})
                links.setdefault(int(switched[slot]), (case, int(run.times[step])))
    return found


def governing(study: Study, breaches: Iterable[Reading]) -> list[Reading]:
    """An element that fails in many contingencies is left only in the worst of them."""
    breaches = list(breaches)
    worst: dict[Constraint, tuple[np.ndarray, np.ndarray]] = {}
    contingent = [each for each in breaches if study.cases[each.case].kind is CaseKind.CONTINGENCY]
    for breach in contingent:
        if breach.constraint not in worst:
            count = len(breach.constraint.members(study))
            worst[breach.constraint] = np.zeros(count), np.zeros(count, dtype=int)
        excess, case = worst[breach.constraint]
        worse = breach.take(breach.excess > excess[breach.elements])
        excess[worse.elements], case[worse.elements] = worse.excess, breach.case
    left = [each.take(worst[each.constraint][1][each.elements] == each.case) for each in contingent]
    others = [each for each in breaches if study.cases[each.case].kind is not CaseKind.CONTINGENCY]
    return [each for each in others + left if len(each.elements)]
