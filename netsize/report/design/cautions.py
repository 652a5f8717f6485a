"""Warnings: what an engineer should look at, though no criterion fails."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netsize.formulas import explain_design_diameter
from netsize.hydraulics.cases import BASE
from netsize.hydraulics.engine import CUT_OFF_PRESSURE
from netsize.hydraulics.study import Study
from netsize.report.design.conditions import Conditions
from netsize.sizing.assessment import Assessment
from netsize.sizing.constraints import CONSTRAINTS
from netsize.sizing.result.outcome import Outcome
from netsize.spec.quantities import PASCAL_PER_METRE, clock, show
from netsize.spec.text import some

_LEAST_REAL_BORE = 0.002  # m


def run_cautions(study: Study, assessment: Assessment, pipes: pd.DataFrame) -> Iterator[str]:
    network, criteria, units = study.network, study.design.criteria, study.network.units
    if later := study.simulator.pattern_shifts()[1:]:
        yield (
            "The model is steady but has demand patterns, so it was also solved at their busiest time, "
            f"{' and '.join(map(clock, later))} after the saved one. To judge the saved time alone, set peak = false."
        )
    for constraint in CONSTRAINTS:
        yield from constraint.cautions(study, assessment)
    if (slow := pipes["max_velocity_m_s"] < criteria.min_velocity).any():
        limit = show(criteria.min_velocity, "velocity", units)
        yield f"{slow.sum():,} pipes never reach {limit}, and may need flushing: {some(pipes['pipe'][slow])}."
    bar = pipes["max_pressure_m"] * PASCAL_PER_METRE * units.specific_gravity / 1e5
    if (over := bar > pipes["pressure_rating_bar"]).any():
        yield (
            f"The highest pressure is above the rating of {over.sum():,} pipes: {some(pipes['pipe'][over])}. "
            "Choose a stronger class for them with [[pipes.catalogs]]."
        )
    if assessment.cut_offs:
        names = some([network.link_ids[pipe] for pipe in assessment.cut_offs])
        yield f"The loss of any of {len(assessment.cut_offs):,} pipes cuts junctions off at the busiest hour: {names}."


def sizing_cautions(outcome: Outcome) -> Iterator[str]:
    study, working = outcome.study, outcome.working
    network, formula = study.network, study.design.formula
    if outcome.interrupted:
        yield "The search was interrupted. This is the best design that it had found, checked like any other."
    if not study.working and (len(network.tanks) or len(network.pumps)):
        yield (
            "The input's sizes are all alike or do not work, so they were taken as placeholders: "
            "tanks and pumps were not compared with the input."
        )
    if study.simulator.steady and len(network.tanks) and (~network.is_junction).sum() > 1:
        yield (
            "A steady model cannot show whether its tanks refill, so their mains may come out too small. "
            "Size an extended-period model, or list those mains under keep."
        )
    found = explain_design_diameter(working.flow, working.slope, working.roughness, network.viscosity, formula)
    if formula != "mrmm" and (doubtful := int((found.outside | found.fell_back).sum())):
        yield f"{doubtful:,} pipes lie outside the range of {formula}. Simulation verified them all the same."


def check_cautions(study: Study, assessment: Assessment) -> Iterator[str]:
    network, levels = study.network, assessment.runs[BASE].levels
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
