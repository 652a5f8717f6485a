"""The page's sections on money."""

from collections.abc import Iterator

import pandas as pd

from netsize.formulas.discounting import present_worth
from netsize.report.design.findings import Findings
from netsize.report.economics.pumps import SystemCurve
from netsize.report.formats.columns import column
from netsize.report.formats.maps.layers import BLACK, BLUE, ORANGE, RED
from netsize.report.formats.page.charts import Axis, bars, chart, line, points
from netsize.report.formats.page.document import Block, Card, Widget, table
from netsize.spec.quantities import clock, display_unit
from netsize.spec.units import Units

_MAIN_COLUMNS = "size", "laid_m", "velocity_m_s", "pump_head_m", "capital_cost", "energy_cost", "whole_life_cost"


def cards(findings: Findings) -> Iterator[Card]:
    if economics := findings.design.economics:
        total, energy = findings.summary["whole_life_cost"], findings.summary["energy_cost"]
        note = f"over {economics.years:g} years" + (f"; {energy / total:.0%} is energy" if energy else "")
        yield Card("Whole-life cost", f"{total:,.0f}", note)


def whole_life(findings: Findings) -> Iterator[Block]:
    if (economics := findings.design.economics) is None:
        return
    costs, units = findings.tables["whole_life"], findings.model.network.units
    if len(findings.model.network.pumps):
        worth = present_worth(economics.discount_rate, economics.years)
        yield (
            f"The base case takes {findings.summary['yearly_energy_kwh']:,.0f} kWh a year. Over {economics.years:g} "
            f"years at {100 * economics.discount_rate:g} %, its energy is worth {worth:.4g} times one year's bill. "
            "Upkeep and renewals are not counted."
        )
    yield table(costs, units, title="The parts of the cost", half=True, totals=["cost", "share_percent"])
    series = [bars("Cost", column("cost", costs["cost"], units), BLUE)]
    yield chart("", series, Axis("Cost"), Axis(rows=costs["part"].tolist()), half=True, height=70 + 30 * len(costs))
    if (heights := findings.tables.get("heights")) is not None:
        yield table(heights, units, title="Raised sources")


def _main_chart(rows: pd.DataFrame, units: Units) -> Widget:
    bore, total, first = column("diameter_mm", rows["diameter_mm"], units), rows["whole_life_cost"], rows.iloc[0]
    series = [
        line("Capital", bore.values, rows["capital_cost"], BLUE, "dash"),
        line("Energy", bore.values, rows["energy_cost"], ORANGE, "dot"),
        line("Sum", bore.values, total, BLACK, symbol="circle"),
    ]
    if (laid := rows["laid_m"].to_numpy() > 0).any():
        series.append(points("In the model", bore.values[laid], total[laid], RED, "diamond"))
    pipes = " to ".join(dict.fromkeys([first["first_pipe"], first["last_pipe"]]))
    title, names = f"Main of pump {first['pump']}: {pipes}", rows["size"].tolist()
    return chart(title, series, Axis(bore.heading), Axis("Cost", zero=True), point_names=names)


def rising_mains(findings: Findings) -> Iterator[Block]:
    if (mains := findings.tables.get("rising_mains")) is None:
        return
    yield (
        "Each main is priced as a new one in a single size. It carries the flow that it has in this model, and its "
        "pump's head is changed to suit. Capital is the main and the pump. The curve takes no account of the criteria, "
        "nor of the other flow that a pump with a fixed curve would give, so the model may have another size than its "
        "lowest point."
    )
    for _, rows in mains.groupby("pump", sort=False):
        yield _main_chart(rows, findings.model.network.units)
        yield table(rows, findings.model.network.units, _MAIN_COLUMNS)


def _pump_chart(curve: SystemCurve, units: Units, timed: bool, half: bool) -> Widget:
    (flow_unit, flow), (head_unit, head) = display_unit("flow", units), display_unit("length", units)
    series = [line("Pump", curve.own[:, 0] / flow, curve.own[:, 1] / head, BLUE)]
    if len(curve.system):
        name = "System" if curve.to_storage else "Head that the customers need"
        series.append(line(name, curve.system[:, 0] / flow, curve.system[:, 1] / head, ORANGE, "dash"))
    series.append(points("Working point", [curve.point[0] / flow], [curve.point[1] / head], RED, "diamond"))
    title = f"Pump {curve.pump}" + f" at {clock(curve.time)}" * timed
    return chart(
        title, series, Axis(f"Flow ({flow_unit})", zero=True), Axis(f"Head ({head_unit})", zero=True), half=half
    )


def duties(findings: Findings) -> Iterator[Block]:
    if findings.costing is None or (rows := findings.tables.get("duties")) is None:
        return
    units, curves = findings.model.network.units, findings.costing.curves
    yield (
        "A chosen pump has a duty, which is the one point of its new curve. Ask a maker for a pump that meets it, and "
        "check the model again with the real curve. The working flow and head are the means while a pump runs in the "
        "base case, and the power is its highest there."
    )
    yield table(rows, units)
    for curve in curves:
        yield _pump_chart(curve, units, len(findings.after.run.times) > 1, len(curves) > 1)


def storage(findings: Findings) -> Iterator[Block]:
    if (rows := findings.tables.get("storage")) is None:
        return
    levels = (
        "The balancing volume lies between a tank's lowest and highest levels in the base case. The reserve is what "
        "is left at its lowest."
        if findings.model.network.duration
        else "A steady model does not show the balancing volume. The reserve is what a tank holds at its given level."
    )
    yield f"{levels} Its hours are how long it alone would give the mean supply of all that it reaches without a pump."
    yield table(rows, findings.model.network.units)
