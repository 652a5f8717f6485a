"""The map page: what the build did, and what it doubts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from netsize.builder import notes as kinds
from netsize.builder.inputs.layers import model_unit
from netsize.builder.outputs.account import column_rows, counted, fact_rows, headline, total_length
from netsize.builder.scheme import Scheme
from netsize.model.network import LinkKind, NodeKind
from netsize.report.formats.columns import Column, column
from netsize.report.formats.maps.geometry import Drawing, link_points, schematic
from netsize.report.formats.maps.layers import BLUE, GREY, ORANGE, RED, SKY, Layer
from netsize.report.formats.page.document import Block, Card, Facts, Page, Section, Widget, table
from netsize.report.formats.page.network_map import network_map
from netsize.spec.quantities import show

_GREEN, _PURPLE = "#009e73", "#cc79a7"
_DOUBTS = {kinds.NO_SOURCE: RED, kinds.NEAR_MISS: ORANGE, kinds.FAR_CUSTOMER: _PURPLE, kinds.DUPLICATE: BLUE}
_DOUBTS |= {kinds.ADDED: _GREEN}
_JOINS = {kinds.SNAP: ORANGE, kinds.SPLIT: BLUE, kinds.JOINED: _GREEN}
_SHADES = ("#a9cde6", "#6baed6", "#3b8bc2", "#1764ab", "#08306b")
_MOST_ROWS, _MOST_MARKS = 2000, 12
_EXPLAINED = {
    kinds.NO_SOURCE: ("Parts without a source", "Each is listed at its node nearest to a pipe that has a source."),
    kinds.NEAR_MISS: ("Near misses", "These nodes come close to a pipe, and are not joined to it."),
    kinds.FAR_CUSTOMER: ("Far customers", "Their demand still goes to this junction. A pipe may be missing."),
    kinds.CROSSING: ("Crossings", "These pipes pass over one another, and no water flows between them."),
    kinds.DUPLICATE: ("Lines drawn twice", "Each pair was built as one pipe."),
    kinds.ADDED: ("Pipes added", "These sources lay on no pipe, and were joined to the nearest by a straight one."),
    kinds.SNAP: ("Snaps", "A line's end was moved by this distance, to meet the junction."),
    kinds.SPLIT: ("Splits", "A line was split where another line, or one of your points, ends on it."),
    kinds.JOINED: ("Crossings joined", "Both lines were split, and meet at a new junction."),
    kinds.RENAMED: ("Ids changed", "EPANET needs ids that differ, without spaces and of at most 31 characters."),
}


def build_page(scheme: Scheme, summary: dict[str, Any], notes: pd.DataFrame, name: str) -> Page:
    counts, units = summary["notes"], scheme.units
    doubts = sum(counts[what] for what in kinds.DOUBTS)
    verdict = f"Built, with {counted(doubts, 'place')} to look at" if doubts else "Built, with no doubtful place"
    cards = [
        Card("Pipes", f"{summary['pipes']:,}", total_length(scheme, summary)),
        Card("Demand", show(summary["demand_lps"] / 1e3, "flow", units), "of the parts with a source"),
        Card("Snaps and splits", f"{counts[kinds.SNAP] + counts[kinds.SPLIT]:,}"),
        Card("Near misses", f"{counts[kinds.NEAR_MISS]:,}"),
        Card("Parts without a source", f"{counts[kinds.NO_SOURCE]:,}"),
    ]
    sections = [Section("Map", [_map(scheme, notes)])]
    for title, whats in ("What to look at", kinds.DOUBTS), ("What was changed", kinds.CHANGES):
        if blocks := [block for what in whats if counts[what] for block in _listing(scheme, notes, what)]:
            sections.append(Section(title, blocks))
    read = [Facts(fact_rows(scheme, summary)), Facts(column_rows(scheme), ("File", "Read", "Not used"), "Columns")]
    sections.append(Section("How the input was read", read))
    verdict, met = (f"Not built: {scheme.refusal}", False) if scheme.refusal else (verdict, None)
    return Page("Model build", name, headline(scheme, summary), verdict, met, cards, [], summary["warnings"], sections)


def _listing(scheme: Scheme, notes: pd.DataFrame, what: str) -> list[Block]:
    """A click on the first column goes to the map, so pipes and nodes are listed apart."""
    rows, (title, meaning) = notes[notes["what"] == what], _EXPLAINED[what]
    more = f" The first {_MOST_ROWS:,} are listed; the notes file has them all." * (len(rows) > _MOST_ROWS)
    blocks: list[Block] = [Facts([], title=f"{title}: {len(rows):,}"), meaning + more]
    rows, decimals = rows.head(_MOST_ROWS), 1 if np.isfinite(scheme.plane.system.unit) else 6
    rows = rows.assign(**{axis: [f"{value:.{decimals}f}" * (value == value) for value in rows[axis]] for axis in "xy"})
    for lists, listed in ("nodes", rows[rows["node"] != ""]), ("links", rows[rows["node"] == ""]):
        if len(listed):
            blocks.append(table(listed.drop(columns="what"), scheme.units, lists=lists))
    return blocks


def _drawing(scheme: Scheme) -> Drawing:
    lines, shown = scheme.lines, scheme.nodes["shown"].to_numpy()
    nodes, xy, ends, points, starts = scheme.nodes[shown], lines.xy[shown], lines.ends, lines.points, lines.starts
    note, scale = "", 1.0 if scheme.plane.system.known else np.nan
    if np.isnan(xy).any() or not np.ptp(xy, axis=0).any():
        ends = (shown.cumsum() - 1)[ends]
        xy = schematic(len(xy), ends)
        points, starts = link_points(xy, ends, {})
        note, scale = "Schematic layout, not to scale: not every node has coordinates", np.nan
    kind = nodes["kind"].mask(nodes.index.isin([main.junction for main in scheme.mains]), int(NodeKind.RESERVOIR))
    link_kind = np.full(len(lines), int(LinkKind.PIPE))
    pipe_ids = scheme.pipes["id"].tolist()
    return Drawing(nodes["id"].tolist(), kind.to_numpy(), xy, pipe_ids, link_kind, points, starts, note, scale)


def _classes(name: str, title: str, on_nodes: bool, tests: Mapping[str, Any], colours: list[str]) -> Layer:
    """Each element takes the first of the tests that holds for it."""
    values = np.select([np.asarray(test) for test in tests.values()], range(len(tests)), np.nan)
    breaks = [at + 0.5 for at in range(len(tests) - 1)]
    return Layer(name, title, on_nodes, Column(name, title, "", values, 0), None, breaks, colours, list(tests), True)


def _shaded(name: str, values: Column) -> Layer:
    breaks = np.unique(np.nanquantile(values.values, [0.2, 0.4, 0.6, 0.8])).tolist()
    return Layer(name, values.title, True, values, None, breaks, _SHADES[: len(breaks) + 1])


def _map(scheme: Scheme, notes: pd.DataFrame) -> Widget:
    drawn, nodes, pipes, units = _drawing(scheme), scheme.nodes[scheme.nodes["shown"]], scheme.pipes, scheme.units
    raw = scheme.notes.frame()
    crossing = pipes.index.isin(raw.loc[raw["what"] == kinds.CROSSING, ["pipe", "other"]].to_numpy().ravel())
    states = {
        "no source": ~pipes["kept"],
        "added to reach a source": scheme.lines.row < 0,
        "crosses another pipe": crossing,
        "diameter given": pipes["given"],
        "to be sized": pipes["kept"],
    }
    layers = [_classes("Pipes", "Pipes", False, states, [RED, _GREEN, ORANGE, GREY, SKY])]
    for name, title, colours in ("Doubts", "To look at", _DOUBTS), ("Snaps and splits", "Joins", _JOINS):
        tests = {what: nodes["id"].isin(notes["node"][notes["what"] == what]) for what in colours}
        if any(test.any() for test in tests.values()):
            layers.append(_classes(name, title, True, tests, list(colours.values())))
    if nodes["elevation"].notna().any():
        layers.append(_shaded("Elevation", column("elevation_m", nodes["elevation"], units)))
    if nodes["demand"].any():
        label, si = model_unit("flow", units)
        demand = nodes["demand"].mask(nodes["demand"] == 0).to_numpy() / si
        layers.append(_shaded("Demand", Column("demand", "Demand", label, demand)))
    worst = notes[notes["what"].isin([kinds.NO_SOURCE, kinds.NEAR_MISS, kinds.FAR_CUSTOMER]) & (notes["node"] != "")]
    worst = worst.drop_duplicates("node").head(_MOST_MARKS)
    marked = [("nodes", drawn.node_ids.index(row.node), row.what) for row in worst.itertuples()]
    marked += [("nodes", nodes.index.get_loc(main.junction), "hydrant test") for main in scheme.mains]
    widths = np.where(pipes["given"], pipes["diameter"], np.nan)
    widths = np.nan_to_num(widths, nan=np.nanmin(widths) if pipes["given"].any() else 1.0)
    return network_map(drawn, layers, units, {"after": widths}, marked=marked)
