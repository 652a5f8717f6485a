"""Warnings: what an engineer should look at, though no criterion fails."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netsize.formulas import explain_design_diameter
from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import CUT_OFF_PRESSURE
from netsize.hydraulics.loads import MOST_PERIODS
from netsize.hydraulics.study import Study
from netsize.report.design.conditions import Conditions
from netsize.sizing.assessment import Assessment
from netsize.sizing.constraints import CONSTRAINTS
from netsize.sizing.result.outcome import Outcome
from netsize.sizing.result.review import Review
from netsize.sizing.variables.offers import AS_IT_IS
from netsize.spec.quantities import clock, show
from netsize.spec.text import some

_LEAST_REAL_BORE = 0.002  # m


def run_cautions(study: Study, assessment: Assessment, pipes: pd.DataFrame) -> Iterator[str]:
    network, criteria, units = study.network, study.design.criteria, study.network.units
    if later := study.simulator.pattern_shifts()[1:]:
        yield (
            "The model is steady but has demand patterns, so it was also solved at their busiest time, "
            f"{' and '.join(map(clock, later))} after the saved one. To judge the saved time alone, set peak = false."
        )
    if study.simulator.steady and criteria.peak and study.simulator.engine.demands.common_period > MOST_PERIODS:
        yield f"The patterns seldom repeat together, so only their first {MOST_PERIODS:,} steps were searched."
    for constraint in CONSTRAINTS:
        yield from constraint.cautions(study, assessment)
    if (slow := pipes["max_velocity_m_s"] < criteria.min_velocity).any():
        limit = show(criteria.min_velocity, "velocity", units)
        yield f"{slow.sum():,} pipes never reach {limit}, and may need flushing: {some(pipes['pipe'][slow])}."
    yield from _fire_day(study)
    if assessment.cut_offs:
        names = some([network.link_ids[pipe] for pipe in assessment.cut_offs])
        which = f"any of {len(assessment.cut_offs):,} pipes" if len(assessment.cut_offs) > 1 else "one pipe"
        yield f"The loss of {which} cuts junctions off at the busiest hour: {names}."


def _fire_day(study: Study) -> Iterator[str]:
    fire, busier = study.design.fire, [f'"{case.name}"' for case in study.design.cases if case.demand_factor > 1]
    if fire and busier and not fire.case_stated:
        yield (
            f"Each fire is drawn on the base case's demand, though there is more in {some(busier)}. "
            f'Name the one that your code asks for under [fire], as in case = {busier[0]}, or case = "base".'
        )


def _lower_tanks(outcome: Outcome) -> Iterator[str]:
    """The tank rules hold in the base case only."""
    study, runs = outcome.study, outcome.verified.assessments[0].runs
    for case in range(1, 1 + len(study.design.cases)) if study.working else ():
        fall = study.reference(case, False).levels.min(axis=0) - runs[case].levels.min(axis=0)
        if len(tanks := np.flatnonzero(fall > study.design.criteria.tank_drop)):
            ids, units = study.network.node_ids, study.network.units
            named = some(f"{ids[study.network.tanks[at]]} ({show(fall[at], 'length', units)})" for at in tanks)
            yield f'In the case "{study.cases[case].name}", these tanks run lower than in the input: {named}.'


def sizing_cautions(outcome: Outcome) -> Iterator[str]:
    study, working = outcome.study, outcome.working
    network, formula = study.network, study.design.formula
    if outcome.interrupted:
        yield (
            "The search was interrupted, by you or by the time limit. "
            "This is the best design that it had found, checked like any other."
        )
    if not study.working and study.design.criteria.protect_input is None and (len(network.tanks) or len(network.pumps)):
        yield (
            "The input's sizes are all alike or do not work, so they were taken as placeholders: "
            "tanks and pumps were not compared with the input. If they are real, set protect_input = true."
        )
    if study.simulator.steady and len(network.tanks) and (~network.is_junction).sum() > 1:
        yield (
            "A steady model cannot show whether its tanks refill, or the pressures when they are low. "
            "The flows into them were held instead. An extended-period model shows more."
        )
    if study.design.existing == "replace" and len(kept := outcome.links[outcome.entry == AS_IT_IS]):
        yield (
            "These pipes are wider than the widest size on offer, which does not serve, so they are kept as they are "
            f"and are not priced: {some(network.link_ids[link] for link in kept)}."
        )
    yield from _lower_tanks(outcome)
    found = explain_design_diameter(working.flow, working.slope, working.roughness, network.viscosity, formula)
    if formula != "mrmm" and (doubtful := int((found.outside | found.fell_back).sum())):
        yield f"{doubtful:,} pipes lie outside the range of {formula}. Simulation verified them all the same."


def check_cautions(review: Review) -> Iterator[str]:
    study, network, levels = review.study, review.study.network, review.assessments[0].runs[BASE].levels
    if len(small := review.links[review.below_min_size]):
        yield f"{len(small):,} pipes are below your min_size: {some(network.link_ids[at] for at in small)}."
    if (tiny := network.is_pipe & (network.diameter < _LEAST_REAL_BORE)).any():
        names = some(np.array(network.link_ids, dtype=object)[tiny])
        yield f"The diameters of these pipes look like placeholders: {names}. `netsize size` gives them real ones."
    for tank in np.flatnonzero(levels[0] - levels[-1] > study.design.criteria.tank_drop):
        fall = show(levels[0, tank] - levels[-1, tank], "length", network.units)
        yield f"Tank {network.node_ids[network.tanks[tank]]} ends the run {fall} below where it starts."


def against_cautions(name: str, before: Conditions, after: Conditions) -> Iterator[str]:
    if len(before.run.unbalanced) or before.indicators["min_pressure_m"] < CUT_OFF_PRESSURE:
        yield f"{name} does not balance, or leaves junctions cut off, so its figures cannot be trusted."
    if before.network.duration != after.network.duration:
        periods = f"{name} runs for {clock(before.network.duration)} and this model for {clock(after.network.duration)}"
        yield f"{periods}, so their extremes and their energy are not like for like."
    if set(before.network.node_ids).isdisjoint(after.network.node_ids):
        yield f"{name} shares no node id with this model. Elements are matched by id."
