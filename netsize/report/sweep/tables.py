"""What each level of minimum pressure costs, as a table and in words."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import pandas as pd

from netsize.report.formats.columns import for_people
from netsize.report.formats.plain_table import table_lines
from netsize.spec.quantities import show
from netsize.spec.units import Units

_FIGURES = ("resilience_index", "min_pressure_m", "pump_energy_kwh")


def best_designs(summaries: Sequence[dict[str, Any]]) -> list[int]:
    """For each of the rising levels, the level whose design serves it best: one that meets a level meets all below."""
    best = list(range(len(summaries)))
    for level in range(len(summaries)):
        passing = [at for at in range(level, len(summaries)) if summaries[at]["met"]]
        best[level] = min(
            passing, key=lambda at: summaries[at].get("whole_life_cost", summaries[at]["cost"]), default=level
        )
    return best


def sweep_table(
    levels: Sequence[float], summaries: Sequence[dict[str, Any]], judge: Callable[[int, float], dict[str, Any]]
) -> pd.DataFrame:
    """`judge` gives the indicators of one level's design at another level, on which the resilience index depends."""
    rows = []
    for at, best in enumerate(best_designs(summaries)):
        summary = summaries[best]
        figures = summary["after"] if best == at else judge(best, levels[at])
        rows.append(
            {
                "required_pressure_m": levels[at],
                "met": summary["met"],
                "cost": summary["cost"],
                **{name: summary[name] for name in ("whole_life_cost",) if name in summary},
                **{name: figures[name] for name in _FIGURES},
                "sized_for_pressure_m": levels[best],
                "violations": len(summary["violations"]),
                "first_violation": "" if summary["met"] else summary["violations"][0]["message"],
            }
        )
    return pd.DataFrame(rows).astype(dict.fromkeys(_FIGURES, float))


def unmet_levels(levels: pd.DataFrame, units: Units) -> list[str]:
    return [
        f"At {show(row.required_pressure_m, 'pressure', units)}: {row.first_violation}"
        + f" Unmet criteria in all: {row.violations:,}." * (row.violations > 1)
        for row in levels[~levels["met"]].itertuples()
    ]


def sweep_verdict(levels: pd.DataFrame) -> str:
    return "every level is met" if levels["met"].all() else f"{levels['met'].sum()} of {len(levels)} levels met"


def sweep_lines(levels: pd.DataFrame, summary: dict[str, Any], units: Units) -> Iterator[str]:
    yield f"{summary['model']}: {sweep_verdict(levels)}\n"
    columns = for_people(levels.drop(columns=["violations", "first_violation", "pump_energy_kwh"]), units)
    rows = zip(*(each.values.tolist() for each in columns), strict=True)
    yield from table_lines([each.heading for each in columns], rows)
    yield ""
    for fault in unmet_levels(levels, units):
        yield f"Not met: {fault}"
    for warning in summary["warnings"]:
        yield f"Warning: {warning}"
