"""Every case as a row, the junctions' pressures in each named case, and the worst over all."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from netsize.hydraulics.cases import BASE, Case
from netsize.hydraulics.study import Study
from netsize.sizing.assessment import Assessment

# By figure of the headline: its unit, where it is, and which end of its column is the worst.
_HEADLINE = {"min_pressure": ("m", "node", 1), "max_pressure": ("m", "node", -1), "max_velocity": ("m_s", "pipe", -1)}


def failed_cases(assessments: Sequence[Assessment]) -> set[int]:
    return {breach.case for assessment in assessments for breach in assessment.breaches}


def _kind(at: int, case: Case) -> str:
    if case.is_period:
        return "base" if at == BASE else "named"
    return "static" if case.is_static else "fire" if case.load.fires else "outage"


def case_table(study: Study, assessments: Sequence[Assessment]) -> pd.DataFrame:
    """An outage that cuts customers off is not judged, and has no row."""
    network, failed, rows = study.network, failed_cases(assessments), []
    for at, found in assessments[0].extremes.items():
        case, low, high, fast = study.cases[at], found.lowest, found.highest, found.fastest
        rows.append(
            {
                "case": case.name,
                "kind": (kind := _kind(at, case)),
                "drawn_on": study.cases[case.during].name if kind in ("fire", "outage") else "",
                "demand_lps": 0.0 if case.is_static else 1e3 * found.demand,
                "fire_flow_lps": 1e3 * sum(flow for _, flow in case.load.fires) or np.nan,
                "min_pressure_m": low.value,
                "min_pressure_node": network.node_ids[low.element],
                "min_pressure_time_s": low.time,
                "min_pressure_limit_m": found.least_allowed,
                "max_pressure_m": high.value,
                "max_pressure_node": network.node_ids[high.element],
                "max_pressure_time_s": high.time,
                "max_velocity_m_s": np.nan if case.is_static else fast.value,
                "max_velocity_pipe": "" if case.is_static else network.link_ids[fast.element],
                "max_velocity_time_s": fast.time,
                "max_velocity_limit_m_s": case.max_velocity if np.isfinite(case.max_velocity) else np.nan,
                "met": at not in failed,
            }
        )
    return pd.DataFrame(rows)


def case_pressure_table(study: Study, assessment: Assessment) -> pd.DataFrame:
    """A row for each junction in each case that is neither a fire nor an outage."""
    junctions, ids = np.flatnonzero(study.network.is_junction), np.array(study.network.node_ids, dtype=object)
    parts = (
        {
            "case": study.cases[case].name,
            "node": ids[junctions],
            "min_pressure_m": run.low[junctions],
            "min_pressure_time_s": run.times[run.low_at[junctions]],
            "max_pressure_m": run.high[junctions],
        }
        for case, run in assessment.runs.items()
    )
    return pd.concat(map(pd.DataFrame, parts), ignore_index=True)


def worst_figures(cases: pd.DataFrame) -> dict[str, Any]:
    """For summary.json: each extreme over all cases, with its place, case, time and limit."""
    found: dict[str, Any] = {}
    for name, (unit, place, sign) in _HEADLINE.items():
        row = cases.loc[(sign * cases[f"{name}_{unit}"]).fillna(np.inf).idxmin()]
        keys = (f"{name}_{ending}" for ending in (unit, place, "time_s", f"limit_{unit}"))
        found |= {key: row[key] for key in keys if key in row} | {f"{name}_case": row["case"]}
    return found
