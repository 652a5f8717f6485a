"""The page of `sweep`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from netsize.model.file import ModelFile
from netsize.report.design.page.sections import describe
from netsize.report.design.text import setting_rows
from netsize.report.formats.columns import Column, column
from netsize.report.formats.maps.layers import BLUE, RED
from netsize.report.formats.page.charts import Axis, chart, line, points
from netsize.report.formats.page.document import Block, Card, Facts, Page, Section, Widget, table
from netsize.report.sweep.tables import sweep_verdict, unmet_levels
from netsize.spec.quantities import show


def _curve(title: str, pressure: Column, values: pd.Series, met: np.ndarray, up: Axis) -> Widget:
    x, y = pressure.values, values.to_numpy(dtype=float)
    series = [line("Met", x[met], y[met], BLUE, symbol="circle")]
    if not met.all():
        series.append(points("Not met", x[~met], y[~met], RED, "cross"))
    return chart(title, series, Axis(f"Minimum pressure ({pressure.unit})"), up, half=True, height=320)


def sweep_page(
    source: ModelFile, levels: pd.DataFrame, readings: dict[str, str], warnings: Sequence[str], indicative: bool
) -> Page:
    units, met = source.network.units, levels["met"].to_numpy()
    cost = "Cost (indicative)" if indicative else "Cost"
    cost, minimised = ("Whole-life cost", "whole_life_cost") if "whole_life_cost" in levels else (cost, "cost")
    pressure, rows = column("pressure_m", levels["required_pressure_m"], units), levels.to_dict("records")
    names = [show(row["required_pressure_m"], "pressure", units) for row in rows]
    ends = np.unique(np.flatnonzero(met)[[0, -1]]).tolist() if met.any() else []
    cards = [Card(f"{cost} at {names[at]}", f"{rows[at][minimised]:,.0f}") for at in ends]
    if len(ends) == 2:
        rate = np.ptp(levels[minimised].to_numpy()[ends]) / np.ptp(pressure.values[ends])
        cards.append(Card(f"Cost per {pressure.unit} of pressure", f"{rate:,.0f}", "on average between those two"))
    blocks: list[Block] = [
        _curve(cost, pressure, levels[minimised], met, Axis()),
        _curve("Resilience index", pressure, levels["resilience_index"], met, Axis(zero=True)),
        table(levels.drop(columns="first_violation"), units),
        "The network was sized afresh for each minimum pressure. Where the design for a higher level was cheaper, or "
        "passed where the level's own did not, it stands for the lower level too: see Sized for. The cost of a level "
        "that is not met is that of a design that fails. The resilience index (Todini's) measures the reserve above "
        "each level's own minimum pressure, so it can fall as the level rises.",
    ]
    faults = unmet_levels(levels, units)
    sections = [Section("What more pressure costs", blocks), Section("Settings", [Facts(setting_rows(readings))])]
    verdict = sweep_verdict(levels).capitalize()
    return Page("Pressure sweep", source.name, describe(source), verdict, met.all(), cards, faults, warnings, sections)
