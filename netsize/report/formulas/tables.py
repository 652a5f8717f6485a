"""The formulas and their measured accuracy, as tables."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from netsize.formulas.accuracy import ErrorMaps, Grid, error_maps, error_on_own_range, measure
from netsize.formulas.registry import Formula, Registry
from netsize.formulas.statistics import STATISTICS, accuracy_group, ranking
from netsize.report.formats.summary import summary_of


@dataclass(frozen=True, eq=False)
class Accuracy:
    """One kind of formula on one grid. `table` has a row per formula: the exact solution, then the rest by rank."""

    kind: str  # "friction" or "diameter"
    grid: Grid
    table: pd.DataFrame
    maps: ErrorMaps  # of all but the exact solution


@dataclass(frozen=True, eq=False)
class AccuracyReport:
    sections: tuple[Accuracy, ...]

    @property
    def summary(self) -> dict[str, Any]:
        kinds = {
            part.kind: {
                "grid": asdict(part.grid) | {"points": part.grid.points},
                "formulas": part.table.to_dict("records"),
            }
            for part in self.sections
        }
        return summary_of("formulas", kinds | {"statistics": STATISTICS})


def assess(registry: Registry, ids: Sequence[str], grid: Grid, say: Callable[[str], None]) -> Accuracy:
    """The exact solution is always listed, for its time."""
    exact = registry[registry.exact]
    formulas = [registry[name] for name in dict.fromkeys(ids) if name != exact.id]
    measured = measure([exact, *formulas], grid, say)
    scores = pd.DataFrame(
        [measured[formula.id].statistics for formula in formulas], columns=list(STATISTICS), dtype=float
    )
    # Statistics over part of the grid would flatter a formula that has no value on the rest.
    judged = scores.where(pd.Series([not measured[formula.id].undefined for formula in formulas], dtype=bool), axis=0)
    constants = np.array([formula.constants for formula in formulas], dtype=float)
    ranks = ranking(judged["max_rel_error"].to_numpy(), judged["aic"].to_numpy(), constants)

    def row(formula: Formula, **scored: Any) -> dict[str, Any]:
        return {
            "formula": formula.id,
            "status": formula.status,
            "claimed_error_percent": formula.claimed,
            **scored,
            "undefined_points": measured[formula.id].undefined,
            "ns_per_point": 1e9 * measured[formula.id].seconds_per_point,
            "constants": formula.constants,
            "range": str(formula.valid),
            "equation": formula.equation,
            "source": formula.source,
            "note": formula.note,
        }

    rows = [row(exact, own_range_error_percent=np.nan, rank=np.nan, group="", **dict.fromkeys(STATISTICS, np.nan))]
    for at in np.argsort(ranks):
        own, group = error_on_own_range(formulas[at], grid.bores), accuracy_group(judged["max_rel_error"][at])
        rows.append(row(formulas[at], own_range_error_percent=own, rank=ranks[at], group=group, **scores.iloc[at]))
    return Accuracy(registry.kind, grid, pd.DataFrame(rows), error_maps(formulas, grid))
