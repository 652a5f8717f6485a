"""The page of `size` and `check`: its opening, and the order of its sections."""

import hashlib
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from netsize.model.file import ModelFile
from netsize.model.network import LinkKind, NodeKind
from netsize.report.design.findings import Findings
from netsize.report.design.page import hydraulics, review, working
from netsize.report.design.text import (
    change_lines,
    leading_faults,
    readings_in_force,
    setting_rows,
    sides,
    verdict,
    worst_place,
    worst_values,
)
from netsize.report.economics import page as economics
from netsize.report.formats.columns import column
from netsize.report.formats.maps.geometry import drawing
from netsize.report.formats.maps.layers import BLUE, design_layers
from netsize.report.formats.page.charts import Axis, bars, chart
from netsize.report.formats.page.document import Block, Card, Facts, Page, Section, table
from netsize.report.formats.page.network_map import network_map
from netsize.report.resilience.words import budget_blocks, budget_cards
from netsize.sizing.constraints import CONSTRAINTS
from netsize.sizing.result.reasons import PREDICTED
from netsize.spec.quantities import show

_MOST_FAULTS, _MOST_MARKED, _MOST_BARS, _PRINTED_ROWS = 5, 3, 18, 30
_MOST_LISTED = 3000  # unmet criteria, so that the page can still be mailed
_LAWS = {"H-W": "Hazen-Williams", "D-W": "Darcy-Weisbach", "C-M": "Chezy-Manning"}
_PIPE_COLUMNS = (
    "pipe from_node to_node size old_diameter_mm diameter_mm length_m design_flow_lps target_slope_m_per_km "
    "formula_diameter_mm max_velocity_m_s cost governed_by"
)
_CHECKED_PIPE_COLUMNS = (
    "pipe from_node to_node size diameter_mm length_m max_flow_lps min_velocity_m_s min_flow_time_s "
    "max_velocity_m_s max_slope_m_per_km peak_time_s peak_case suggested_size verdict"
)
_NODE_COLUMNS = (
    "node elevation_m min_pressure_before_m min_pressure_m min_pressure_time_s max_pressure_m max_pressure_time_s "
    "governing_case governing_pressure_m min_pressure_limit_m margin_m"
)


def describe(model: ModelFile) -> str:
    network = model.network
    counts = {
        "pipe": network.is_pipe.sum(),
        "junction": network.is_junction.sum(),
        "reservoir": (network.node_kind == NodeKind.RESERVOIR).sum(),
        "tank": len(network.tanks),
        "pump": len(network.pumps),
        "valve": (network.link_kind > LinkKind.PUMP).sum(),
    }
    parts = ", ".join(f"{count:,} {name}{'s' * int(count > 1)}" for name, count in counts.items() if count)
    period = f"{network.duration / 3600:.4g} hours" if network.duration else "steady state"
    return " · ".join(filter(None, [network.title.partition("\n")[0], parts, period, _LAWS[network.units.headloss]]))


def opening(findings: Findings, sections: list[Section] | None = None) -> Page:
    messages, words = leading_faults(findings, _MOST_FAULTS)["message"].tolist(), verdict(findings)
    if more := len(findings.violations) - len(messages):
        messages.append(f"{more:,} more: see Unmet criteria in the report.")
    cases = findings.summary["cases"]
    scope = f"in all {cases:,} load cases" if cases > 1 else "in the base case"
    return Page(
        "Pipe sizing report" if findings.sized else "Network check",
        findings.source.name,
        describe(findings.model),
        words[0].upper() + words[1:] + ("" if messages else f" {scope}"),
        findings.summary["met"],
        list(_cards(findings)),
        messages,
        findings.summary["warnings"],
        sections or [],
        signed=True,
    )


def design_page(findings: Findings) -> Page:
    contents = {
        "Map": _map,
        "Unmet criteria": _violations,
        "Data to check": review.data_review,
        "What the budget buys": lambda it: budget_blocks(it.summary.get("budget"), it.design, it.model.network.units),
        "Changes": _changes,
        "Whole-life cost": economics.whole_life,
        "Rising mains": economics.rising_mains,
        "Pump duties": economics.duties,
        "Load cases": review.load_cases,
        "Fire flow": review.fire_flow,
        "Grade line": hydraulics.grade_line,
        "Sources, pumps and valves": review.plant,
        "Tanks": hydraulics.tanks,
        "Balancing and reserve": economics.storage,
        "Water age": review.water_age,
        "Works": _works,
        "Quantities": _quantities,
        "What drives the cost": _drivers,
        "What the design gave up" if findings.sized and findings.before else "Performance": hydraulics.performance,
        "Pipes that cut customers off": _cut_offs,
        "Pipes": _pipes,
        "Junctions": _junctions,
        "Pressures by case": review.case_pressures,
        "One pipe worked through": working.worked_example,
        "Settings and assumptions": _settings,
    }
    found = [Section(title, list(blocks(findings))) for title, blocks in contents.items()]
    return opening(findings, [section for section in found if section.blocks])


def _cards(findings: Findings) -> Iterator[Card]:
    summary, units = findings.summary, findings.model.network.units
    cost, earlier = summary["cost"], summary.get("input_cost", math.nan)
    yield from economics.cards(findings)
    name = ("Cost of pipes" if findings.costing else "Cost") if findings.sized else "Value at catalog prices"
    note = f"{100 * (cost / earlier - 1):+.1f} % from {earlier:,.0f}" if earlier > 0 else ""
    yield Card(name + " (indicative)" * summary["cost_is_indicative"], f"{cost:,.0f}", note)
    yield from budget_cards(summary.get("budget"))
    yield from _worst_cards(findings)
    counts = ", ".join(f"{count:,} {how}" for how, count in summary["pipes"].items() if count and how != "undersized")
    if findings.sized:
        quantities = findings.tables["quantities"]
        length = column("length_m", [float(quantities["length_m"].sum())], units)
        yield Card("Pipe to lay", f"{length.values[0]:,.0f} {length.unit}", counts)
    else:
        yield Card("Undersized pipes", f"{summary['pipes']['undersized']:,}", counts)


def _worst_cards(findings: Findings) -> Iterator[Card]:
    """Over all cases, each against the limit of its own case."""
    worst, units, values = findings.summary["worst"], findings.model.network.units, worst_values(findings)
    for name, figure, unit, word in (
        ("Lowest pressure", "min_pressure", "m", "minimum"),
        ("Highest velocity", "max_velocity", "m_s", "limit"),
    ):
        limit, kind = worst[f"{figure}_limit_{unit}"], figure.partition("_")[2]
        allowed = (
            f"no {word} in that case"
            if math.isnan(limit)
            else f"{word}: {show(limit, kind, units, worst[f'{figure}_{unit}'])}"
        )
        yield Card(name, values[figure], f"{worst_place(findings, figure)}\n{allowed}")
    if fire := findings.summary["fire"]:
        weakest = fire["weakest"]
        pair = weakest["available_flow_lps"] / 1e3, weakest["required_flow_lps"] / 1e3
        has, needs = (show(flow, "flow", units, other) for flow, other in (pair, pair[::-1]))
        yield Card(
            "Weakest fire flow",
            has,
            f"available at {weakest['node']}, on top of {fire['drawn_on']} demand\nrequired: {needs}",
        )


def _map(findings: Findings) -> Iterator[Block]:
    network, line = findings.after.network, findings.grade_line
    drawn = drawing(network, findings.before.network if findings.before else None)
    layers = design_layers(findings, drawn)
    size = layers[0]
    diameters = {"after": size.after.values} | ({"before": size.before.values} if size.before else {})
    shows_change = findings.design.existing != "replace" or "against" in findings.summary
    hydrants = set(findings.tables["hydrants"]["node"]) if "hydrants" in findings.tables else set()
    yield network_map(
        drawn,
        layers,
        network.units,
        diameters,
        listed=True,
        sides=sides(findings) if findings.before else (),
        first=int(shows_change and findings.before is not None),
        marked=_marked(findings),
        hydrants=[node for node, name in enumerate(drawn.node_ids) if name in hydrants],
        route=line.links.tolist() if line else [],
    )


def _marked(findings: Findings) -> list[tuple[str, int, str]]:
    """The critical junction, the first faults and the dearest junctions, each once."""
    network, line = findings.after.network, findings.grade_line
    found = {("nodes", int(line.nodes[-1])): "critical"} if line else {}
    for fault in leading_faults(findings, _MOST_FAULTS).itertuples():
        element = next((each.element for each in CONSTRAINTS if each.name == fault.criterion), "model")
        if element in ("pipe", "pump", "valve", "link"):
            found.setdefault(("links", network.link_ids.index(fault.element)), "not met")
        elif element in ("junction", "tank", "reservoir"):
            found.setdefault(("nodes", network.node_ids.index(fault.element)), "not met")
    for each in findings.summary.get("binding", [])[:_MOST_MARKED]:
        found.setdefault(("nodes", network.node_ids.index(each["node"])), "binding")
    return [(*place, word) for place, word in found.items()]


def _violations(findings: Findings) -> Iterator[Block]:
    if len(findings.violations) > _MOST_FAULTS:
        rows = leading_faults(findings, _MOST_LISTED)
        if len(rows) < len(findings.violations):
            yield f"These are {len(rows):,} of {len(findings.violations):,}, of every kind. summary.json has them all."
        rows = rows.assign(criterion=rows["criterion"].str.replace("_", " "))
        yield table(rows, None, ["element", "criterion", "case", "message"], printed=200)


def _changes(findings: Findings) -> Iterator[Block]:
    if "changes" not in findings.tables:
        return
    heading, *lines = change_lines(findings)
    yield heading
    if lines:
        yield Facts([line.strip().split(": ", 1) for line in lines])
        yield table(findings.tables["changes"], findings.model.network.units, printed=2 * _PRINTED_ROWS)
    yield (
        "Elements are matched by id. Patterns, curves, controls, valve settings and tank shapes are not compared, "
        "but their effects on pressure and energy show."
    )


def _works(findings: Findings) -> Iterator[Block]:
    if (works := findings.tables.get("works")) is None:
        return
    yield "The pipes to lay. All others stay as they are." if len(works) else "No pipe is to be laid."
    if len(works):
        yield table(works, findings.model.network.units, totals=["length_m", "cost"], lists="links")


def _quantities(findings: Findings) -> Iterator[Block]:
    quantities, units = findings.tables["quantities"], findings.model.network.units
    if quantities.empty:
        return
    title = "Bill of quantities" if findings.sized else "Pipes in the model"
    yield table(quantities, units, title=title, half=True, totals=["pipes", "length_m", "cost"])
    title = "Length by size" if len(quantities) <= _MOST_BARS else f"Length of the {_MOST_BARS} commonest sizes"
    quantities = quantities.nlargest(_MOST_BARS, "length_m").sort_index()
    bore, length = (column(name, quantities[name], units) for name in ("diameter_mm", "length_m"))
    labels = [size or f"{value:.5g} {bore.unit}" for size, value in zip(quantities["size"], bore.values, strict=True)]
    series, height = [bars("Length", length, BLUE)], 60 + 24 * len(labels)
    yield chart(title, series, Axis(length.heading), Axis(rows=labels), half=True, height=height)


def _drivers(findings: Findings) -> Iterator[Block]:
    if not findings.sized:
        return
    pipes, binding, units = findings.tables["pipes"], findings.tables["binding"], findings.model.network.units
    if len(binding):
        unit = "psi" if units.us else "metre"
        yield (
            f"A binding junction holds the cost up. Its price is what one more {unit} of "
            "pressure there would cost, and about what one less would save. It is a marginal rate: real sizes go in "
            "steps. Where one junction is dear, a booster or a limit of its own may be cheaper than the pipes."
        )
        yield _trimmed(findings, binding, list(binding), title="Binding junctions", lists="nodes", half=True)
    elif not pipes["governed_by"].str.startswith("pressure at").any():
        yield "No junction's minimum pressure holds the cost up."
    # Reasons end with their case and hour, in brackets.
    reasons = pipes["governed_by"].str.replace(r" \(.*|, predicted|; sized with its group", "", regex=True)
    reasons = reasons.str.replace(r"^taper: .*", "taper: it feeds a pipe as wide", regex=True)
    sums = {"pipes": ("pipe", "count"), "length_m": ("length_m", "sum"), "cost": ("cost", "sum")}
    groups = pipes.assign(governed_by=reasons)[reasons != ""].groupby("governed_by", as_index=False).agg(**sums)
    groups = groups.sort_values("cost", ascending=False, kind="stable")
    yield table(groups, units, title="What governs the pipes", half=bool(len(binding)), printed=_PRINTED_ROWS)


def _cut_offs(findings: Findings) -> Iterator[Block]:
    if (cut_offs := findings.tables.get("cut_offs")) is not None and len(cut_offs):
        yield (
            "At the hour of highest demand, these pipes are the only way to some junctions. No size helps when one is "
            "shut, so their outages are listed and not judged."
        )
        yield table(cut_offs, findings.model.network.units, lists="links", printed=_PRINTED_ROWS)


def _trimmed(findings: Findings, frame: pd.DataFrame, names: list[str], **options: Any) -> Block:
    """Without what says nothing: the hours and range of one step, the name of the only case, placeholder sizes."""
    dull = ("time_s",) * (len(findings.after.run.times) == 1)
    dull += ("max_pressure_m",) * (len(findings.after.run.times) == 1) + ("old_diameter_mm",) * (not findings.before)
    dull += ("case", "governing_pressure_m") * (findings.summary["cases"] == 1)
    shown = [name for name in names if not name.endswith(dull)]
    return table(frame, findings.model.network.units, shown, printed=review.paper_rows(frame), **options)


def _pipes(findings: Findings) -> Iterator[Block]:
    pipes = findings.tables["pipes"]
    if findings.sized:
        yield (
            "Dearest first. The design flow and the velocity are the highest over all hours and cases. "
            "The last column says what forbids the next size down, with the case in brackets."
            + ' A reason that ends in "predicted" comes from the linearised network and was not confirmed by a run, '
            "so that pipe might pass one size smaller. The design itself was run in full."
            * bool(pipes["governed_by"].str.contains(PREDICTED, regex=False).any())
        )
        rows, names = pipes.sort_values("cost", ascending=False, kind="stable"), _PIPE_COLUMNS
    else:
        yield (
            "Steepest first. Highest values are over all hours and cases, lowest ones over the base case. A pipe is "
            "undersized if it is narrower than the formula's diameter for its highest flow at the target slope, and "
            "oversized if it is wider than the suggested size. That is advice, and no criterion."
        )
        rows, names = pipes.sort_values("max_slope_m_per_km", ascending=False, kind="stable"), _CHECKED_PIPE_COLUMNS
    yield _trimmed(findings, rows, names.split(), lists="links")


def _junctions(findings: Findings) -> Iterator[Block]:
    nodes = findings.tables["nodes"].sort_values(["draws_water", "margin_m"], ascending=[False, True], kind="stable")
    yield (
        "Junctions that draw water come first, by least margin. The first pressures are the base case's. "
        "The margin is over the required pressure, in the governing case: the one that leaves the least."
    )
    yield _trimmed(findings, nodes, _NODE_COLUMNS.split(), lists="nodes")


def _roughness(findings: Findings) -> str:
    network = findings.model.network
    units, values = network.units, network.roughness[network.is_pipe]
    symbol = {"H-W": "C = ", "C-M": "n = "}.get(units.headloss, "")
    ends = (f"{end:.4g}" if symbol else show(end, "roughness", units) for end in (values.min(), values.max()))
    return symbol + " to ".join(dict.fromkeys(ends))


def _settings(findings: Findings) -> Iterator[Block]:
    summary, network = findings.summary, findings.model.network
    search = {name: str(summary["settings"][name]) for name in ("effort", "seed") if findings.sized}
    yield Facts(setting_rows(readings_in_force(findings) | search), title="Settings", half=True)
    files = dict.fromkeys([findings.source, findings.model])
    record = [
        *((file.name, f"SHA-256 {hashlib.sha256(file.data).hexdigest()[:16]}…") for file in files),
        ("Solver", f"EPANET {summary['versions']['epanet']}, {_LAWS[network.units.headloss]}"),
        ("Roughness", _roughness(findings)),
        ("Viscosity", f"{network.viscosity:.4g} m²/s"),
        ("Specific gravity", f"{network.units.specific_gravity:g}"),
        ("Load cases", f"{summary['cases']:,}"),
        ("Hydraulic runs", f"{summary['hydraulic_runs']:,}"),
    ]
    yield Facts(record, title="Record", half=True)
    yield (
        "The criteria were judged at every hydraulic step of every case, under full demand. Pressure is head less "
        "elevation. Times are hours and minutes from the start of the run. Costs are length times the catalog's price, "
        "in its currency. Demands, elevations and controls are the model's own, and were not checked against the "
        "field. "
        + (
            "Surge was not studied, nor any water quality but age."
            if summary["water_age"]
            else "Surge and water quality were not studied."
        )
        + " All results come from a fresh run of the sized file." * findings.sized
    )
