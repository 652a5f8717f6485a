"""Water age at the junctions, before and after."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from netsize.hydraulics.study import Study
from netsize.hydraulics.water_age import water_ages
from netsize.report.design.conditions import by_id
from netsize.spec.text import some

_LONGER = 5  # times the run, as a suggestion


def age_columns(study: Study, earlier: Study | None) -> dict[str, np.ndarray]:
    """By junction. An age is settled only if it is so on both sides."""
    junctions, ages = study.network.is_junction, water_ages(study.simulator.model, study.meter)
    columns, settled = {"max_age_h": ages.highest, "mean_age_h": ages.mean}, ages.settled
    if earlier and earlier.network.duration:
        old, ids = (
            water_ages(earlier.simulator.model, earlier.meter),
            (earlier.network.node_ids, study.network.node_ids),
        )
        columns |= {"max_age_before_h": by_id(old.highest, *ids), "mean_age_before_h": by_id(old.mean, *ids)}
        settled = settled & by_id(old.settled, *ids, True)
    return {name: values[junctions] for name, values in (columns | {"age_settled": settled}).items()}


def _customers(nodes: pd.DataFrame) -> pd.DataFrame:
    """Water stands for ever in a dead end where none is drawn."""
    return nodes[nodes["draws_water"]] if nodes["draws_water"].any() else nodes


def age_figures(nodes: pd.DataFrame) -> dict[str, Any]:
    """For summary.json."""
    rows = _customers(nodes)
    return {
        "max_age_h": rows["max_age_h"].max(),
        "max_age_node": rows["node"].iloc[rows["max_age_h"].argmax()],
        "mean_age_h": rows["mean_age_h"].mean(),
        "max_age_before_h": rows["max_age_before_h"].max() if "max_age_before_h" in rows else np.nan,
        "mean_age_before_h": rows["mean_age_before_h"].mean() if "mean_age_before_h" in rows else np.nan,
        "settled": bool(rows["age_settled"].all()),
    }


def age_cautions(nodes: pd.DataFrame, study: Study) -> Iterator[str]:
    rows, hours = _customers(nodes), study.network.duration / 3600
    if len(young := rows[~rows["age_settled"]].sort_values("max_age_h", ascending=False, kind="stable")):
        yield (
            f"The run of {hours:.4g} hours is too short for the water age to settle at {len(young):,} of the "
            f"{len(rows):,} junctions that draw water: {some(young['node'])}. Their true ages are higher than those "
            f"shown. Lengthen DURATION under [TIMES], to {24 * max(np.ceil(_LONGER * hours / 24), 10):.0f}:00 or more."
        )
