"""What a reviewer asks of any model, sized or checked: its data, cases, hydrants, plant and water age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.study import Study
from netsize.model.plausibility import Suspect, review_data, review_table, review_warnings
from netsize.report.design.ages import age_cautions, age_columns, age_figures
from netsize.report.design.cases import case_pressure_table, case_table, worst_figures
from netsize.report.design.hydrants import fire_figures, fire_tables
from netsize.report.design.plant import plant_cautions, plant_tables
from netsize.sizing.assessment import Assessment


@dataclass(frozen=True, eq=False)
class Appraisal:
    tables: dict[str, pd.DataFrame]
    figures: dict[str, Any]  # for summary.json
    doubts: list[str]  # about the data. They lead the warnings, since all else rests on it
    warnings: list[str]


def _suspects(study: Study, assessment: Assessment) -> list[Suspect]:
    """In the input. Placeholder sizes are no mistakes, so the sized bores stand in for them."""
    source, network = study.source, study.source.network
    if not study.working:
        network = replace(network, diameter=study.network.diameter[study.links])
    demand = study.network.has_demand * study.simulator.demands(assessment.runs[BASE].busiest.flow)
    sound = [run.high for run in assessment.runs.values() if not len(run.unbalanced)]
    found = review_data(network, demand, np.fmax.reduce(sound) if sound else None)
    chosen = set() if study.working else {network.link_ids[link] for link in np.flatnonzero(source.sized)}
    return [each for each in found if not (each.field == "diameter" and each.id in chosen)]


def appraise(
    study: Study, assessments: Sequence[Assessment], earlier: Study | None, nodes: pd.DataFrame, water_age: bool
) -> Appraisal:
    """`earlier` is the study of the model as it was before. Water ages are added to the table of `nodes`."""
    assessment, suspects = assessments[0], _suspects(study, assessments[0])
    plant = plant_tables((study, assessment.runs[BASE]), (earlier, earlier.input_run) if earlier else None)
    fires = fire_tables(study, assessments)
    tables = {"cases": case_table(study, assessments), **fires, **plant}
    if len(assessment.runs) > 1:
        tables["case_pressures"] = case_pressure_table(study, assessment)
    if suspects:
        tables["data_review"] = review_table(suspects)
    figures = {"worst": worst_figures(tables["cases"]), "fire": fire_figures(fires), "water_age": None}
    warnings = list(plant_cautions(plant, study)) if earlier else []
    if water_age:
        tables["nodes"] = nodes.assign(**age_columns(study, earlier))
        figures["water_age"] = age_figures(tables["nodes"])
        warnings += age_cautions(tables["nodes"], study)
    return Appraisal(tables, figures, review_warnings(suspects), warnings)


def without_doubtful_advice(pipes: pd.DataFrame, review: pd.DataFrame | None) -> pd.DataFrame:
    """A size that is suggested from a mistyped roughness would mislead."""
    if review is None:
        return pipes
    doubtful = pipes["pipe"].isin(review["id"][review["field"] == "roughness"])
    pipes = pipes.copy()
    pipes.loc[doubtful, ["suggested_size", "verdict"]] = ""
    pipes.loc[doubtful, ["suggested_diameter_mm", "formula_diameter_mm", "sand_roughness_mm"]] = np.nan
    return pipes
