"""The page of `compare`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from netsize.report.compare.tables import Compared
from netsize.report.design.conditions import by_id
from netsize.report.design.page.sections import describe
from netsize.report.design.text import setting_rows
from netsize.report.formats.columns import column
from netsize.report.formats.maps.geometry import drawing
from netsize.report.formats.maps.layers import BLUE, SKY, difference_layer
from netsize.report.formats.page.charts import Axis, bars, chart
from netsize.report.formats.page.document import Block, Card, Facts, Page, Section, table
from netsize.report.formats.page.network_map import network_map
from netsize.spec.quantities import show

_MOST_ROWS = 500  # of the junctions' and the pipes' tables, which have a row for each method
_METHOD_COLUMNS = (
    "method status outcome cost cost_difference_percent changed_pipes larger_pipes smaller_pipes min_pressure_m "
    "worst_pressure_difference_m worst_pressure_node worst_flow_difference_lps worst_head_loss_difference_m "
    "pump_difference_percent failing_junctions pipes_outside_range"
)
# By kind of comparison: the columns of methods.csv that are charted, and that of pipes.csv that ranks the pipes.
_CHARTED = {
    "friction": ("worst_pressure_difference_m", "mean_pressure_difference_m"),
    "diameter": ("cost_difference_percent",),
}
_PIPE_DIFFERENCE = {"friction": "head_loss_difference_m", "diameter": "diameter_difference_mm"}


def comparison_page(result: Compared) -> Page:
    others, units = result.methods.iloc[1:], result.source.network.units
    cards = [Card("Methods", f"{len(result.methods):,}", f"against {result.reference}")]
    if result.kind == "friction":
        flipped = result.nodes["node"][result.nodes["verdict"].str.startswith("newly")].nunique()
        who = f"{flipped:,} junctions pass" if flipped > 1 else f"{'One' if flipped else 'No'} junction passes"
        verdict = f"{who} under one formula and fail{'s' * (flipped < 2)} under another"
        lowest = show(result.methods["min_pressure_m"].iloc[0], "pressure", units)
        cards.append(Card("Lowest pressure", lowest, f"under {result.reference}"))
        largest = ("worst_pressure_difference_m", "worst_flow_difference_lps")
    else:
        changed = result.pipes["pipe"][result.pipes["diameter_difference_mm"].abs() > 0].nunique()
        verdict = f"The choice of formula changes the size of {changed:,} pipe{'s' * (changed != 1)}"
        cards.append(Card("Cost", f"{result.methods['cost'].iloc[0]:,.0f}", f"by {result.reference}"))
        largest = ("cost_difference_percent", "changed_pipes")
    for name in largest:
        found = column(name, others[name], units)
        if np.isfinite(found.values).any():
            at = int(np.nanargmax(abs(found.values)))
            cards.append(Card(found.title, f"{found.values[at]:.4g} {found.unit}", others["method"].iloc[at]))
    contents = {"Methods": _methods, "Map": _map, "Largest differences": _elements}
    sections = [Section(title, blocks) for title, make in contents.items() if (blocks := list(make(result)))]
    sections.append(Section("Settings", [Facts(setting_rows(result.readings))]))
    kind, name = f"Comparison of {result.kind} formulas", result.source.name
    return Page(kind, name, describe(result.source), verdict, None, cards, [], result.warnings, sections)


def _methods(result: Compared) -> Iterator[Block]:
    others, units = result.methods.iloc[1:], result.source.network.units
    yield f"A difference is the method's value less that of {result.reference}. The worst is the farthest from zero."
    if len(others):
        found = [column(name, others[name], units) for name in _CHARTED[result.kind]]
        series = [bars(each.title, each, hue) for each, hue in zip(found, (BLUE, SKY), strict=False)]
        across = Axis(f"Difference from {result.reference} ({found[0].unit})")
        yield chart(
            "",
            series,
            across,
            Axis(rows=others["method"].tolist()),
            height=60 + (32 if len(others) < 12 else 20) * len(others),
        )
    yield table(result.methods, units, _METHOD_COLUMNS.split())


def _map(result: Compared) -> Iterator[Block]:
    network, on_nodes = result.source.network, result.kind == "friction"
    drawn = drawing(network)
    rows, element, name, ids = (
        (result.nodes, "node", "min_pressure_difference_m", drawn.node_ids)
        if on_nodes
        else (result.pipes, "pipe", "diameter_difference_mm", drawn.link_ids)
    )
    layers = []
    for method, part in rows[rows["method"] != result.reference].groupby("method", sort=False):
        values = column(name, by_id(part[name].to_numpy(), part[element].tolist(), ids), network.units)
        if np.isfinite(values.values).any():
            layers.append(difference_layer(str(method), on_nodes, values))
    if layers:
        yield "Each method has a colour scale of its own."
        bores = np.where(network.is_pipe, np.maximum(network.diameter, 1e-3), np.nan)
        yield network_map(drawn, layers, network.units, {"after": bores})


def _largest(rows: pd.DataFrame, name: str, reference: str) -> pd.DataFrame:
    """Junctions whose verdict changes come first."""
    rows = rows[(rows["method"] != reference) & (rows[name].abs() > 0)]
    flipped = rows["verdict"].str.startswith("newly") if "verdict" in rows else np.zeros(len(rows), dtype=bool)
    return rows.iloc[np.lexsort([-rows[name].abs(), ~flipped])[:_MOST_ROWS]]


def _elements(result: Compared) -> Iterator[Block]:
    for title, rows, name, lists in (
        ("Junctions", result.nodes, "min_pressure_difference_m", "nodes"),
        ("Pipes", result.pipes, _PIPE_DIFFERENCE[result.kind], "links"),
    ):
        if len(rows := _largest(rows, name, result.reference)):
            method, element, *others = rows
            heading = title if len(rows) < _MOST_ROWS else f"{title}: the first {_MOST_ROWS} (the CSV file has all)"
            names = [element, method, *others]
            yield table(rows, result.source.network.units, names, title=heading, lists=lists, printed=20)
