"""The whole-life cost for a terminal. Without [economics] there is nothing to say."""

import math
from collections.abc import Iterator
from typing import Any

from netsize.spec.quantities import show
from netsize.spec.units import Units


def cost_rows(summary: dict[str, Any]) -> list[tuple[str, str, str]]:
    """As (name, before, after), to follow the cost of the pipes."""
    if "whole_life_cost" not in summary:
        return []
    before = summary["input_whole_life_cost"]
    return [
        ("Equipment", "", f"{summary['equipment_cost']:,.0f}"),
        ("Energy, discounted", "", f"{summary['energy_cost']:,.0f}"),
        ("Whole-life cost", "" if math.isnan(before) else f"{before:,.0f}", f"{summary['whole_life_cost']:,.0f}"),
    ]


def equipment_lines(summary: dict[str, Any], units: Units) -> Iterator[str]:
    for row in summary.get("duties", ()):
        if not math.isnan(row["duty_head_m"]):
            flow, head = show(row["duty_flow_lps"] / 1e3, "flow", units), show(row["duty_head_m"], "length", units)
            yield f"Pump {row['pump']}: duty {flow} at {head}, drawing {row['power_kw']:,.1f} kW."
    for row in summary.get("heights", ()):
        rise, height = (show(row[name], "length", units) for name in ("rise_m", "height_m"))
        yield f"Source {row['source']}: " + (f"raised by {rise}, to {height}." if row["rise_m"] else "not raised.")
