"""The sections that show how the network behaves: its grade line, its tanks, and before against after."""

import math
from collections.abc import Iterator

import numpy as np

from netsize.model.network import LinkKind, NodeKind
from netsize.report.design.conditions import Conditions, where_fed
from netsize.report.design.findings import Findings
from netsize.report.design.text import figure_rows, sides
from netsize.report.formats.columns import column
from netsize.report.formats.maps.layers import BLACK, BLUE, RED
from netsize.report.formats.page.charts import Trace, axis, chart, line, literal
from netsize.report.formats.page.document import Block, Facts, table
from netsize.spec.quantities import clock, display_unit, show

_EARLIER, _GROUND = "#6b7783", "#8c6d46"
_MOST_TANKS, _MOST_POINTS = 12, 1500


def _sides(findings: Findings) -> list[tuple[str, Conditions, str, str]]:
    """Each with its name, colour and dash."""
    earlier, later = sides(findings)
    before = [(earlier, findings.before, _EARLIER, "dash")] if findings.before else []
    return [*before, (later, findings.after, BLUE, "solid")]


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
    hover: Trace = {"text": [literal(name) for name in ids], "hovertemplate": f"%{{text}}: %{{y:.2f}} {label}"}
    traces = [line("Ground", x, ground, _GROUND, fill="tonexty", fillcolor="rgba(170,140,100,.2)", **hover)]
    heights = [ground, head, [needed]]
    if found.head_before is not None:
        heights.append(where_fed(found.head_before) / metres)
        traces.append(line(sides(findings)[0], x, heights[-1], _EARLIER, "dash", **hover))
    traces.append(line("Grade line", x, head, BLUE, **hover))
    traces.append(line("Required", x[-1:], [needed], RED, mode="markers", marker={"size": 10, "symbol": "diamond"}))
    notes = [_label(ids[0], x[0], head[0], "left"), _label(ids[-1], x[-1], max(head[-1], needed), "right")]
    for at in np.flatnonzero(network.link_kind[found.links] >= LinkKind.PUMP).tolist():
        if abs(head[at + 1] - head[at]) > 1 and x[at] > 0:
            notes.append(_label(network.link_ids[found.links[at]], x[at], head[at : at + 2].max(), "left"))
    low, high = np.nanmin(np.concatenate(heights)), np.nanmax(np.concatenate(heights))
    room = 0.1 * (high - low) + 1
    floor = np.where(np.isnan(ground), np.nan, low - room)  # the ground is filled down to this
    traces.insert(0, line("", x, floor, "#ffffff", showlegend=False, hoverinfo="skip"))
    across, up = axis(f"Distance ({label})", tickformat=","), axis(f"Level ({label})", range=[low - room, high + room])
    across["range"] = [-0.01 * x[-1], 1.01 * x[-1] + 1]
    yield chart("", traces, across, up, annotations=notes, hovermode="x unified")


def _label(text: str, x: float, y: float, side: str) -> Trace:
    place = {"x": x, "y": y, "xanchor": side, "yanchor": "bottom", "yshift": 6}
    return {"text": literal(text), **place, "showarrow": False, "font": {"color": BLACK}, "bgcolor": "#ffffffb0"}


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
        traces = []
        for name, side, colour, dash in _sides(findings):
            ids = [side.network.node_ids[node] for node in side.network.tanks]
            if tank["tank"] in ids:
                levels = side.run.levels[:, ids.index(tank["tank"])]
                steps = _thinned(levels)
                traces.append(line(name, side.run.times[steps] / 3600, levels[steps] / metres, colour, dash))
        empty, full = tank["min_level_m"] / metres, tank["max_level_m"] / metres
        ends = [0, hours, np.nan, 0, hours], [empty, empty, np.nan, full, full]
        traces.append(line("Empty and full", *ends, RED, "dot", hoverinfo="skip"))
        traces[-2]["showlegend"] = findings.before is not None
        across = axis("Hours", **({"dtick": 6 * math.ceil(hours / 48)} if hours >= 18 else {}))
        yield chart(f"Tank {tank['tank']}", traces, across, axis(f"Level ({label})"), half=len(rows) > 1, height=250)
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
    traces, share = [], np.linspace(0, 100, 201)
    for name, side, colour, dash in _sides(findings):
        low = column("pressure_m", side.run.low[side.customers], units).values
        if np.isfinite(low).any():
            levels = np.nanpercentile(low, share, method="inverted_cdf")
            traces.append(line(name, share, levels, colour, dash, showlegend=findings.before is not None))
    least = column("min_pressure_m", [design.criteria.min_pressure] * 2, units)
    traces.append(line("Minimum pressure", [0, 100], least.values, RED, "dot"))
    across = axis("Share of junctions at or below (%)")
    yield chart("Pressure where water is drawn", traces, across, axis(least.heading), half=True)
    yield (
        "The resilience index is Todini's, at the hour of highest demand: of the power supplied beyond the customers' "
        "need, the share that reaches them. At 0 nothing is in reserve; at 1 the pipes lose nothing."
    )
