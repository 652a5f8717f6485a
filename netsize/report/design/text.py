"""The short summary for a terminal, in the model's units."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from netsize.hydraulics.engine import CUT_OFF_PRESSURE
from netsize.report.design.difference import MEASURES
from netsize.report.design.findings import Findings
from netsize.report.economics.text import cost_rows, equipment_lines
from netsize.report.formats.columns import title
from netsize.report.resilience.words import budget_lines
from netsize.spec.quantities import clock, display_unit, show
from netsize.spec.text import some
from netsize.spec.units import Units

_MOST_VIOLATIONS, _MOST_BINDING = 8, 3


def verdict(findings: Findings) -> str:
    count = len(findings.violations)
    return (
        "every criterion is met"
        if not count
        else f"{count:,} {'criterion is' if count == 1 else 'criteria are'} NOT met"
    )


def pressure(head: float, units: Units, limit: float = math.nan) -> str:
    return show(head, "pressure", units, limit) if head > CUT_OFF_PRESSURE else "no supply"


def leading_faults(findings: Findings, most: int) -> pd.DataFrame:
    """The criteria take turns, so that many faults of one kind do not hide the worst of another."""
    turn = findings.violations.groupby("criterion").cumcount()
    return findings.violations.loc[turn.sort_values(kind="stable").index[:most].sort_values()]


def sides(findings: Findings) -> tuple[str, str]:
    """What to call before and after."""
    other = findings.summary.get("against", {}).get("model")
    return (other, findings.source.name) if other and other != findings.source.name else ("Before", "After")


def change_lines(findings: Findings) -> Iterator[str]:
    changes, other = findings.tables["changes"], findings.summary["against"]["model"]
    yield f"Changes from {other}:" if len(changes) else f"No difference from {other} was found."
    for (kind, change), rows in changes.groupby(["kind", "change"], sort=False):
        what = f"with another {title(str(change)).lower()}" if change in MEASURES else change
        yield f"  {len(rows):,} {kind}{'s' * (len(rows) > 1)} {what}: {some(rows['id'])}"


def readings_in_force(findings: Findings) -> dict[str, str]:
    """The settings as they were read, less those that have nothing to act on in this model."""
    network = findings.model.network
    acts = {
        "tank_drop": len(network.tanks) and network.duration,
        "pump_margin": len(network.pumps),
        "peak": not network.duration,
    }
    readings = {name: reading for name, reading in findings.design.readings.items() if acts.get(name, True)}
    if "budget" in findings.summary:
        readings["slope"] = readings["slope"].removesuffix(" (least cost)")
        readings["budget"] = findings.summary["settings"]["budget"]
    return readings


def setting_rows(readings: dict[str, str]) -> list[tuple[str, str]]:
    return [(name[0].upper() + name[1:].replace("_", " "), reading) for name, reading in readings.items()]


def figure_rows(findings: Findings) -> list[tuple[str, str, str]]:
    """The main figures as (name, before, after). Before is empty where there is nothing to compare with."""
    summary, units = findings.summary, findings.model.network.units
    before = (
        _figures(summary["before"], summary.get("input_cost", math.nan), units, findings) if summary["before"] else {}
    )
    after = _figures(summary["after"], summary["cost"], units, findings)
    rows = [(name, before.get(name, ""), value) for name, value in after.items()]
    rows[1:1] = cost_rows(summary)
    return rows


def _figures(found: dict[str, Any], cost: float, units: Units, findings: Findings) -> dict[str, str]:
    when = f", {clock(found['min_pressure_time_s'])}" if len(findings.after.run.times) > 1 else ""
    criteria = findings.design.criteria
    lowest = pressure(found["min_pressure_m"], units, criteria.min_pressure)
    figures = {
        "Cost (indicative)" if findings.summary["cost_is_indicative"] else "Cost": ""
        if math.isnan(cost)
        else f"{cost:,.0f}",
        "Lowest pressure": f"{lowest} at {found['min_pressure_node']}{when}",
        "Highest pressure": pressure(found["max_pressure_m"], units, criteria.max_pressure),
        "Highest velocity": show(found["max_velocity_m_s"], "velocity", units, criteria.max_velocity),
        "Resilience index": "n/a" if math.isnan(found["resilience_index"]) else f"{found['resilience_index']:.2f}",
        "Size changes in runs": f"{found['size_changes']:,}",
    }
    if found["pump_energy_kwh"] is not None:
        figures["Pumping energy"] = f"{found['pump_energy_kwh']:,.0f} kWh"
    return figures


def worst_place(findings: Findings, figure: str) -> str:
    """Where, in which case and when one of the worst figures occurs."""
    worst = findings.summary["worst"]
    place = f"in {worst['max_velocity_pipe']}" if figure == "max_velocity" else f"at {worst[f'{figure}_node']}"
    timed = len(findings.after.run.times) > 1 and worst[f"{figure}_case"] != "static"
    when = f", {clock(worst[f'{figure}_time_s'])}" if timed else ""
    return f"{place} ({worst[f'{figure}_case']}{when})"


def worst_values(findings: Findings) -> dict[str, str]:
    worst, units = findings.summary["worst"], findings.model.network.units
    return {
        "min_pressure": pressure(worst["min_pressure_m"], units, worst["min_pressure_limit_m"]),
        "max_pressure": pressure(worst["max_pressure_m"], units, findings.design.criteria.max_pressure),
        "max_velocity": show(worst["max_velocity_m_s"], "velocity", units, worst["max_velocity_limit_m_s"]),
    }


def worst_rows(findings: Findings) -> list[tuple[str, str]]:
    """The worst over all cases. There are none if the base case is the only one."""
    values = worst_values(findings) if len(findings.tables["cases"]) > 1 else {}
    return [(title(name), f"{value} {worst_place(findings, name)}") for name, value in values.items()]


def fire_basis(findings: Findings) -> str:
    fire = findings.summary["fire"]
    case = "the base case" if fire["drawn_on"] == "base" else f'the case "{fire["drawn_on"]}"'
    hour = " at its busiest hour" * (len(findings.after.run.times) > 1)
    demand = show(fire["demand_lps"] / 1e3, "flow", findings.model.network.units)
    return f"Each fire is drawn on top of {case}{hour}, a demand of {demand}."


def fire_outcome(findings: Findings) -> str:
    fire, units = findings.summary["fire"], findings.model.network.units
    weakest = fire["weakest"]
    pair = weakest["available_flow_lps"] / 1e3, weakest["required_flow_lps"] / 1e3
    has, needs = (show(flow, "flow", units, other) for flow, other in (pair, pair[::-1]))
    return (
        f"{fire['met']:,} of {fire['fires']:,} fires {'is' if fire['met'] == 1 else 'are'} met. "
        f"The weakest is at {weakest['node']}, with {has} available for the {needs} required."
    )


def age_rows(findings: Findings) -> list[tuple[str, str, str]]:
    """As (name, before, after)."""
    if not (age := findings.summary["water_age"]):
        return []

    def hours(key: str) -> str:
        return "" if math.isnan(age[key]) else f"{'' if age['settled'] else 'at least '}{age[key]:,.1f} h"

    return [
        ("Highest water age", hours("max_age_before_h"), f"{hours('max_age_h')} at {age['max_age_node']}"),
        ("Mean water age", hours("mean_age_before_h"), hours("mean_age_h")),
    ]


def summary_lines(findings: Findings) -> Iterator[str]:
    summary, units = findings.summary, findings.model.network.units
    yield f"{findings.source.name}: {verdict(findings)}"
    yield ""
    if worst := worst_rows(findings):
        yield "The worst of all cases:"
        yield from (f"  {name:<22}{value}" for name, value in worst)
        yield "The base case:"
    rows = figure_rows(findings) + age_rows(findings)
    compared = any(before for _, before, _ in rows)
    width = max(len(before) for _, before, _ in rows) + 3
    width = max(width, len(sides(findings)[0]) + 3) * compared
    for name, before, after in [("", *sides(findings))] * compared + rows:
        yield f"  {name:<22}{before:<{width}}{after}"
    yield from budget_lines(summary.get("budget"))
    counts = ", ".join(f"{count:,} {name}" for name, count in summary["pipes"].items() if count)
    yield f"\nPipes: {counts}. Hydraulic runs: {summary['hydraulic_runs']:,}."
    if summary["fire"]:
        yield f"Fire flow: {fire_outcome(findings)} {fire_basis(findings)}"
    yield from equipment_lines(summary, units)
    if "against" in summary:
        yield from change_lines(findings)
    yield "Settings: " + "; ".join(f"{name} {reading}" for name, reading in readings_in_force(findings).items())
    if binding := summary.get("binding"):
        label, per_unit = display_unit("pressure", units)
        prices = (f"{each['node']} {each['cost_per_m_pressure'] * per_unit:,.0f}" for each in binding[:_MOST_BINDING])
        yield f"One more {label} of pressure would cost, at junction: {'; '.join(prices)}"
    for message in leading_faults(findings, _MOST_VIOLATIONS)["message"]:
        yield f"Not met: {message}"
    if (more := len(findings.violations) - _MOST_VIOLATIONS) > 0:
        yield f"Not met: {more:,} more; see the report."
    for warning in summary["warnings"]:
        yield f"Warning: {warning}"
