"""The summary of `compare` for a terminal, in the model's units."""

from collections.abc import Iterator

from netsize.report.compare.tables import MET, SETTLED, Compared
from netsize.report.design.text import setting_rows
from netsize.report.formats.plain_table import table_lines
from netsize.spec.quantities import display_unit
from netsize.spec.text import some

# Each column of methods.csv that is shown: its title, and its kind of quantity if it has a unit.
_SHOWN = {
    "friction": {
        "min_pressure_m": ("Lowest", "pressure"),
        "worst_pressure_difference_m": ("Pressure", "pressure"),
        "worst_pressure_node": ("at", ""),
        "worst_flow_difference_lps": ("Flow", "flow"),
        "worst_flow_pipe": ("in", ""),
        "worst_head_loss_difference_m": ("Loss", "length"),
        "pump_difference_percent": ("Pumps %", ""),
        "failing_junctions": ("Fail", ""),
        "pipes_outside_range": ("Off range", ""),
    },
    "diameter": {
        "changed_pipes": ("Pipes changed", ""),
        "larger_pipes": ("Larger", ""),
        "smaller_pipes": ("Smaller", ""),
        "cost": ("Cost", ""),
        "cost_difference_percent": ("Cost %", ""),
        "min_pressure_m": ("Lowest", "pressure"),
        "pipes_outside_range": ("Off range", ""),
    },
}
_LEGEND = {
    "friction": "Pressure, flow and loss are the largest differences from colebrook; pumps, that in energy or power.\n"
    "Fail counts junctions below their minimum pressure. Off range counts pipes outside the formula's range.",
    "diameter": "Changes are from mrmm's sizes. Off range counts pipes outside the formula's range.",
}


def comparison_lines(result: Compared) -> Iterator[str]:
    yield f"{result.source.name}: {result.kind} formulas against {result.reference}"
    for name, reading in setting_rows(result.readings):
        yield f"  {name}: {reading}"
    methods = result.methods
    columns = {"Method": methods["method"]}
    for name, (title, kind) in _SHOWN[result.kind].items():
        if kind:
            label, si_per_unit = display_unit(kind, result.source.network.units)
            in_si = methods[name] / (1e3 if kind == "flow" else 1)
            columns[f"{title} {label}"] = (in_si / si_per_unit).round(4)
        elif methods[name].notna().any():
            columns[title] = methods[name].round(3) if name.endswith("percent") else methods[name]
    outcomes = methods["outcome"].replace([SETTLED, MET], "")
    columns[""] = [", ".join(filter(None, notes)) for notes in zip(outcomes, methods["status"], strict=True)]
    yield ""
    yield from table_lines(list(columns), zip(*(list(column) for column in columns.values()), strict=True))
    yield f"\n{_LEGEND[result.kind]}"
    if result.kind == "friction":
        flipped = result.nodes[result.nodes["verdict"].str.startswith("newly")]
        for (method, verdict), nodes in flipped.groupby(["method", "verdict"], sort=False)["node"]:
            change = "Failing" if verdict == "newly fails" else "Passing"
            yield f"{change} under {method} but not under {result.reference}: {some(nodes)}"
        if flipped.empty:
            yield "No junction passes under one formula and fails under another."
    for warning in result.warnings:
        yield f"Warning: {warning}"
