"""All that `size` or `check` found, ready for any kind of output."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.file import ModelFile
from netsize.report.design import cautions, tables
from netsize.report.design.appraisal import appraise, without_doubtful_advice
from netsize.report.design.conditions import Conditions, conditions
from netsize.report.design.difference import change_counts, change_table, with_other
from netsize.report.design.probes import GradeLine, grade_line, low_flow_columns
from netsize.report.design.violations import violation_table
from netsize.report.economics.costing import Costing, costing
from netsize.report.formats.summary import summary_of
from netsize.sizing.assessment import Assessment
from netsize.sizing.result.outcome import Outcome
from netsize.sizing.result.review import Review
from netsize.spec.design import Design


@dataclass(frozen=True, eq=False)
class Findings:
    source: ModelFile  # the input
    model: ModelFile  # what was judged: the sized file, or the input itself
    design: Design
    after: Conditions  # of `model`
    before: Conditions | None  # of the input, unless its sizes were placeholders; in a check, of the other model
    grade_line: GradeLine | None
    tables: dict[str, pd.DataFrame]  # by the name of their CSV file
    violations: pd.DataFrame
    summary: dict[str, Any]
    inputs: tuple[Path | None, ...]  # which no output may replace
    costing: Costing | None = None  # with [economics]

    @property
    def sized(self) -> bool:
        return self.model is not self.source


def _shared_tables(study: Study, assessment: Assessment, before: Run | None) -> dict[str, pd.DataFrame]:
    found = {"nodes": tables.node_table(study, assessment, before)}
    if len(study.network.tanks) and study.network.duration:
        found["tanks"] = tables.tank_table(study, assessment.runs[BASE], before)
    return found


def _summary(
    command: str, study: Study, violations: pd.DataFrame, warnings: list[str], figures: dict[str, Any]
) -> dict[str, Any]:
    source, design = study.simulator.model, study.design
    contents = {
        "model": source.name,
        "met": violations.empty,
        "cost_is_indicative": not all(catalog.priced for catalog in design.catalogs),
        **figures,
        "cases": sum(not case.is_static for case in study.cases),
        "violations": violations.to_dict("records"),
        "warnings": [*source.warnings, *design.warnings, *warnings],
        "settings": design.settings,
    }
    return summary_of(command, contents)


def _with_costs(findings: Findings, study: Study, assessment: Assessment, before: Study | None) -> Findings:
    if not study.design.economics:
        return findings
    summary = findings.summary
    found = costing(study, assessment, summary["cost"], before, summary.get("input_cost", np.nan))
    summary = summary | found.figures | {"warnings": [*summary["warnings"], *found.warnings]}
    return replace(findings, tables=findings.tables | found.tables, summary=summary, costing=found)


def sizing_findings(outcome: Outcome, effort: str, seed: int, water_age: bool = False) -> Findings:
    study, verified = outcome.study, outcome.verified
    assessment, design = verified.assessments[0], study.design
    before = conditions(study, study.input_run) if study.working else None
    after = conditions(verified.study, assessment.runs[BASE])
    line = grade_line(verified.study, assessment, study if study.working else None)
    pipes = tables.sized_pipe_table(outcome)
    found = {"pipes": pipes, **_shared_tables(verified.study, assessment, before.run if before else None)}
    if before is None:
        found["nodes"].insert(3, "min_pressure_before_m", np.nan)
        found["nodes"].insert(4, "max_pressure_before_m", np.nan)
    found |= {"quantities": tables.quantity_table(pipes), "binding": tables.binding_table(outcome)}
    if design.existing != "replace":
        found["works"] = tables.works_table(pipes)
    if design.outage:
        found["cut_offs"] = tables.cut_off_table(study, assessment)
    appraisal = appraise(verified.study, verified.assessments, study if before else None, found["nodes"], water_age)
    found |= appraisal.tables
    violations = violation_table(verified.study, verified.assessments, outcome.out_of_reach)
    warnings = [*cautions.sizing_cautions(outcome), *cautions.run_cautions(verified.study, assessment, pipes)]
    warnings = [*appraisal.doubts, *warnings, *appraisal.warnings]
    figures = {
        "cost": float(outcome.price.sum()),
        "input_cost": tables.input_prices(study).sum() if before and design.existing == "replace" else np.nan,
        "hydraulic_runs": verified.study.meter.runs,
        "pipes": tables.changed(pipes),
        "before": before.indicators if before else None,
        "after": after.indicators,
        **appraisal.figures,
        "binding": found["binding"].to_dict("records"),
        "interrupted": outcome.interrupted,
    }
    summary = _summary("size", study, violations, warnings, figures)
    summary["settings"] = design.settings | {"effort": effort, "seed": seed}
    source = study.simulator.model
    inputs = source.path, *design.files
    findings = Findings(source, verified.model, design, after, before, line, found, violations, summary, inputs)
    return _with_costs(findings, verified.study, assessment, study if study.working else None)


def check_findings(review: Review, other: Study | None = None, water_age: bool = False) -> Findings:
    """`other` is the study of a model to compare with, which then stands as "before"."""
    study, assessment = review.study, review.assessments[0]
    model, after = study.simulator.model, conditions(study, assessment.runs[BASE])
    before = conditions(other, other.input_run) if other else None
    line = grade_line(study, assessment, other)
    pipes = tables.checked_pipe_table(review).assign(**low_flow_columns(study))
    found = {"pipes": pipes, **_shared_tables(study, assessment, None), "quantities": tables.quantity_table(pipes)}
    if study.design.outage:
        found["cut_offs"] = tables.cut_off_table(study, assessment)
    appraisal = appraise(study, review.assessments, other, found["nodes"], water_age)
    pipes = without_doubtful_advice(pipes, appraisal.tables.get("data_review"))
    found |= {"pipes": pipes, **appraisal.tables}
    violations = violation_table(study, review.assessments, None)
    warnings = [*cautions.check_cautions(review), *cautions.run_cautions(study, assessment, pipes)]
    warnings = [*appraisal.doubts, *warnings, *appraisal.warnings]
    figures = {
        "cost": float(pipes["cost"].sum()),
        "hydraulic_runs": study.meter.runs,
        "pipes": {
            verdict: int((pipes["verdict"] == verdict).sum()) for verdict in ("undersized", "oversized", "right")
        },
        "before": None,
        "after": after.indicators,
        **appraisal.figures,
    }
    inputs = [model.path, *study.design.files]
    if other and before:
        found |= {**with_other(found, before), "changes": change_table(before, after)}
        figures |= {
            "hydraulic_runs": study.meter.runs + other.meter.runs,
            "before": before.indicators,
            "input_cost": tables.input_prices(other).sum(),
            "against": {"model": other.simulator.model.name, "changes": change_counts(found["changes"])},
        }
        warnings += cautions.against_cautions(other.simulator.model.name, before, after)
        inputs.append(other.simulator.model.path)
    summary = _summary("check", study, violations, warnings, figures)
    findings = Findings(model, model, study.design, after, before, line, found, violations, summary, tuple(inputs))
    return _with_costs(findings, study, assessment, other)
