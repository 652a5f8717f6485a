"""A design's reserve in an engineer's terms: the growth in demand and the outages that it can take."""

import math
from dataclasses import replace

import numpy as np

from netsize.hydraulics.cases import BASE, CaseKind, load_cases
from netsize.hydraulics.loads import Load
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.min_pressure import MIN_PRESSURE, base_floor
from netsize.spec.design import Outage

MOST_GROWTH = 900.0  # per cent; the search for the limit ends here
_FIRST_GROWTH, _PRECISION = 25.0, 0.05  # per cent
_FAR = 100.0  # m; a junction that gets no water is not infinitely short
_LINKS_IN_ALL, _FEWEST_OUTAGES = 1_000_000, 100  # over the outages that are tried; on a large network they are a sample
_ROUND_OFF = 1e-6


def _spare(study: Study, run: Run, floor: np.ndarray) -> float:
    """The least pressure above the floor, over the junctions that draw water or have a minimum of their own."""
    judged = study.draws | ~np.isnan(study.design.criteria.node_min_pressure)
    low, _ = MIN_PRESSURE.values(study, run, study.simulator.engine.own_sizes)
    return -np.inf if len(run.unbalanced) else float(np.fmin.reduce((low - floor)[judged], initial=np.inf)) + _ROUND_OFF


def demand_growth(study: Study, run: Run) -> float:
    """The percentage by which all demands can grow with the pressure kept, at every step of the base case.

    NaN if it is not kept today, or there is no demand.
    """
    from scipy.optimize import brentq

    simulator, floor = study.simulator, base_floor(study)
    known = {0.0: _spare(study, run, floor)}  # by percentage
    if not study.draws.any() or known[0.0] < 0:
        return np.nan

    def spare(percent: float) -> float:
        if percent not in known:
            simulator.reopen()  # each factor takes a copy of the model
            grown = simulator.run(simulator.engine.own_sizes, Load(1 + percent / 100), False, run)
            known[percent] = _spare(study, grown, floor)
        return float(np.clip(known[percent], -_FAR, _FAR))

    low, high = 0.0, _FIRST_GROWTH
    while spare(high) >= 0:
        if high == MOST_GROWTH:
            return high
        low, high = high, min(4 * high, MOST_GROWTH)
    brentq(spare, low, high, xtol=_PRECISION, disp=False)
    return math.floor(10 * max(percent for percent, left in known.items() if left >= 0)) / 10


def outages(study: Study, run: Run) -> tuple[int, int, int]:
    """Of single pipes shut at the busiest hour: how many were tried, keep the pressure, and cut customers off."""
    network, design, steps = study.network, study.design, study.peak_steps(run)
    pipes = np.flatnonzero(network.is_pipe & (~network.starts_closed | network.controlled) & study.draws.any())
    most = max(_LINKS_IN_ALL // (len(network.link_ids) * len(steps)), _FEWEST_OUTAGES)
    if len(pipes) > most:
        pipes = np.sort(np.random.default_rng(0).choice(pipes, most, replace=False))
    floor = np.where(study.draws, design.outage.min_pressure, -np.inf) if design.outage else base_floor(study)
    alone = replace(design, cases=(), fire=None, outage=Outage(pipes, np.nan, np.inf))
    cases, cut_offs = load_cases(network, alone, study.draws)
    simulator, kept = study.simulator, 0
    for load in (case.load for case in cases[BASE + 1 :] if case.kind is CaseKind.CONTINGENCY):
        states = [simulator.solve(simulator.engine.own_sizes, load, step, False) for step in steps]
        kept += _spare(study, simulator.reduce(states, load), floor) >= 0
    return len(pipes), kept, len(cut_offs)
