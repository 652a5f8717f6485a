"""Unmet criteria as a table, each with its cause and a remedy."""

from collections import Counter
from collections.abc import Iterable, Sequence

import pandas as pd

from netsize.hydraulics.cases import CaseKind
from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment
from netsize.sizing.constraints.base import SI_UNITS, Constraint, Reading, Violation

COLUMNS = ["criterion", "element", "case", "time_s", "value", "limit", "unit", "message"]
_ANY_CONTINGENCY = -1


def violation_table(
    study: Study, assessments: Iterable[Assessment], out_of_reach: Sequence[Reading] | None
) -> pd.DataFrame:
    """A row for each criterion, element and case, at the worse accuracy. Of the contingencies, only the worst has one.

    `out_of_reach` is None if nothing was sized.
    """
    best = {
        (each.constraint, each.case, element): value
        for each in out_of_reach or ()
        for element, value in zip(each.elements.tolist(), each.values.tolist(), strict=True)
    }
    found: dict[tuple[str, int, int], tuple[float, Constraint, Violation]] = {}
    counts: Counter[tuple[str, int, int]] = Counter()
    for assessment in assessments:
        own: Counter[tuple[str, int, int]] = Counter()
        for breach in assessment.breaches:
            constraint, case = breach.constraint, breach.case
            group = _ANY_CONTINGENCY if study.cases[case].kind is CaseKind.CONTINGENCY else case
            arrays = breach.elements, breach.excess, breach.values, breach.limits, breach.steps
            for element, excess, value, limit, step in zip(*(array.tolist() for array in arrays), strict=True):
                own[key := (constraint.name, group, element)] += group == _ANY_CONTINGENCY
                if key not in found or excess > found[key][0]:
                    known = out_of_reach is not None, best.get((constraint, case, element))
                    found[key] = excess, constraint, Violation(assessment, case, step, element, value, limit, *known)
        counts |= own
    rows = []
    for key, (_, constraint, it) in sorted(found.items(), key=lambda row: (row[1][2].case, row[0][0], -row[1][0])):
        time = it.assessment.step(it.case, it.step).time
        others = counts[key] - 1
        when = study.when(it.case, time) + f", and in {others:,} other case{'s' * (others > 1)}" * (others > 0)
        message = f"{constraint.fault(study, it, when)} {constraint.advice(study, it)}".strip()
        name, case_name = constraint.name_of(study, it.element), study.cases[it.case].name
        rows.append(
            (
                constraint.name,
                name,
                case_name,
                time,
                *constraint.reported(study, it),
                SI_UNITS[constraint.quantity],
                message,
            )
        )
    return pd.DataFrame(rows, columns=COLUMNS)
