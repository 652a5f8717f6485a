"""The sections that show how the network behaves: its grade line, its tanks, and before against after."""

import math
from collections.abc import Iterator

import numpy as np

from netsize.model.network import LinkKind, NodeKind
from netsize.report.design.conditions import Conditions, where_fed
from netsize.report.design.findings import Findings
from netsize.report.design.text import figure_rows, sides
from netsize.report.formats.columns import column
from netsize.report.formats.maps.layers import BLUE, RED
from netsize.report.formats.page.charts import Axis, Dash, Label, chart, line, points
from netsize.report.formats.page.document import Block, Facts, table
from netsize.spec.quantities import clock, display_unit, show

_EARLIER, _GROUND = "#6b7783", "#8c6d46"
_MOST_TANKS, _MOST_POINTS = 12, 1500


def _sides(findings: Findings) -> list[tuple[str, Conditions, str, Dash]]:
    """Each with its name, colour and dash."""
    earlier, later = sides(findings)
    if findings.before is None:
        return [("Design" if findings.sized else "Model", findings.after, BLUE, "solid")]
    return [(earlier, findings.before, _EARLIER, "dash"), (later, findings.after, BLUE, "solid")]


def grade_line(findings: Findings) -> Iterator[Block]:
    if (found := findings.grade_line) is None:
        return
    network = findings.model.network
    label, metres = display_unit("length", network.units)
    ids, ground = [network.node_ids[node] for node in found.nodes], network.elevation[found.nodes]
    when = f", {clock(found.time)}" if len(findings.after.run.times) > 1 else ""
    pair = found.head[-1] - ground[-1], found.limit
    has, needs = (show(head, "pressure", network.units, other) for head, other in (pair, pair[::-1]))
    yield (
        f"Junction {ids[-1]} has the least pressure to spare: {has} where it needs {needs} ({found.case}{when}). "
        f"This is the main way that water takes to it from {ids[0]}, shaded on the map."
    )
    if network.node_kind[found.nodes[0]] == NodeKind.RESERVOIR:  # whose elevation is its water level
        ground[0] = np.nan
    x = np.append(0, network.length[found.links].cumsum()) / metres
    ground, head, needed = ground / metres, found.head / metres, (ground[-1] + found.limit) / metres
    series = [line("Ground", x, ground, _GROUND, filled=True)]
    if found.head_before is not None:
        series.append(line(sides(findings)[0], x, where_fed(found.head_before) / metres, _EARLIER, "dash"))
    series += [line("Grade line", x, head, BLUE), points("Required", x[-1:], [needed], RED, "diamond")]
    labels = [Label(ids[0], x[0], head[0]), Label(ids[-1], x[-1], max(head[-1], needed), "end")]
    for at in np.flatnonzero(network.link_kind[found.links] >= LinkKind.PUMP).tolist():
        if abs(head[at + 1] - head[at]) > 1 and x[at] > 0:
            labels.append(Label(network.link_ids[found.links[at]], x[at], head[at : at + 2].max()))
    across = Axis(f"Distance ({label})", span=(-0.01 * x[-1], 1.01 * x[-1] + 1))
    yield chart("", series, across, Axis(f"Level ({label})"), labels=labels, point_names=ids)


def _thinned(values: np.ndarray) -> np.ndarray:
    """The indices of enough points to draw a line, with all its extremes."""
    if len(values) <= _MOST_POINTS:
        return np.arange(len(values))
    parts = np.array_split(np.arange(len(values)), _MOST_POINTS // 2)
    return np.unique([part[[values[part].argmin(), values[part].argmax()]] for part in parts])


def tanks(findings: Findings) -> Iterator[Block]:
    if (rows := findings.tables.get("tanks")) is None:
        return
    units, hours = findings.model.network.units, findings.model.network.duration / 3600
    label, metres = display_unit("length", units)
    fullness = (rows["lowest_level_m"] - rows["min_level_m"]) / (rows["max_level_m"] - rows["min_level_m"])
    if len(rows) > _MOST_TANKS:
        yield f"The charts show the {_MOST_TANKS} tanks that come nearest to empty. The table has all {len(rows):,}."
    for tank in rows.loc[fullness.sort_values(kind="stable").index[:_MOST_TANKS]].to_dict("records"):
        series = []
        for name, side, colour, dash in _sides(findings):
            ids = [side.network.node_ids[node] for node in side.network.tanks]
            if tank["tank"] in ids:
                levels = side.run.levels[:, ids.index(tank["tank"])]
                steps = _thinned(levels)
                series.append(line(name, side.run.times[steps] / 3600, levels[steps] / metres, colour, dash))
        empty, full = tank["min_level_m"] / metres, tank["max_level_m"] / metres
        ends = [0, hours, np.nan, 0, hours], [empty, empty, np.nan, full, full]
        series.append(line("Empty and full", *ends, RED, "dot"))
        across = Axis("Hours", span=(0, hours), step=6 * math.ceil(hours / 48) if hours >= 18 else None)
        yield chart(f"Tank {tank['tank']}", series, across, Axis(f"Level ({label})"), half=len(rows) > 1, height=250)
    yield table(rows, units)


def figures(findings: Findings, half: bool = False) -> Facts:
    rows = figure_rows(findings)
    if findings.before:
        return Facts(rows, ("", *sides(findings)), "Base case", half)
    return Facts([(name, now) for name, _, now in rows], (), "Base case", half)


def _trade(findings: Findings) -> Iterator[str]:
    before, after, units = findings.summary["before"], findings.summary["after"], findings.model.network.units
    lost = float(where_fed(before["mean_min_pressure_m"]) - where_fed(after["mean_min_pressure_m"]))
    if abs(lost) > 0.005:
        change = show(round(abs(lost), 2), "pressure", units)
        yield f"On average, a customer's lowest pressure {'falls' if lost > 0 else 'rises'} by {change}."
    if abs(before["resilience_index"] - after["resilience_index"]) > 0.005:
        yield f"The resilience index goes from {before['resilience_index']:.2f} to {after['resilience_index']:.2f}."
    if before["pump_energy_kwh"] and after["pump_energy_kwh"] is not None:
        yield f"Pumping energy changes by {100 * (after['pump_energy_kwh'] / before['pump_energy_kwh'] - 1):+.1f} %."


def performance(findings: Findings) -> Iterator[Block]:
    design, units = findings.design, findings.model.network.units
    words = list(_trade(findings)) if findings.before else []
    if findings.sized and not findings.before:
        words.append("The input's sizes were placeholders, so there is nothing to compare with.")
    cases = {"fire flow": design.fire, "pipe outages": design.outage, "other demands": design.cases}
    if missing := [name for name, asked in cases.items() if not asked]:
        words.append(f"Not {'designed' if findings.sized else 'checked'} for: {', '.join(missing)}.")
    if words:
        yield " ".join(words)
    yield figures(findings, half=True)
    series, share = [], np.linspace(0, 100, 201)
    for name, side, colour, dash in _sides(findings):
        low = column("pressure_m", side.run.low[side.customers], units).values
        if np.isfinite(low).any():
            levels = np.nanpercentile(low, share, method="inverted_cdf")
            series.append(line(name, share, levels, colour, dash))
    least = column("min_pressure_m", [design.criteria.min_pressure] * 2, units)
    series.append(line("Minimum pressure", [0, 100], least.values, RED, "dot"))
    across = Axis("Share of junctions at or below (%)", span=(0, 100))
    yield chart("Pressure where water is drawn", series, across, Axis(least.heading), half=True)
    yield (
        "The resilience index is Todini's, at the hour of highest demand: of the power supplied beyond the customers' "
        "need, the share that reaches them. At 0 nothing is in reserve; at 1 the pipes lose nothing."
    )
