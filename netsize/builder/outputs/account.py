"""A build in figures, tables and words."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from netsize.builder import notes as kinds
from netsize.builder.scheme import Scheme
from netsize.model.network import NodeKind
from netsize.report.formats.summary import summary_of
from netsize.spec.quantities import display_unit, show
from netsize.spec.text import some


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * bool(count != 1)}"


def notes_table(scheme: Scheme) -> pd.DataFrame:
    """The doubts first. `node` and `pipe` are ids."""
    notes = scheme.notes.frame()
    nodes, pipes = (np.append(each["id"].to_numpy(dtype=object), "") for each in (scheme.nodes, scheme.pipes))
    x, y = scheme.plane.to_map(notes[["x", "y"]].to_numpy(dtype=float)).T
    node, pipe, other = (notes[name].to_numpy(dtype=int) for name in ("node", "pipe", "other"))
    detail = np.where(other < 0, notes["detail"].to_numpy(dtype=object), "with " + pipes[other])
    table = pd.DataFrame({"what": notes["what"], "node": nodes[node], "pipe": pipes[pipe], "detail": detail})
    table = table.assign(distance_m=notes["distance"].astype(float).round(3), x=x, y=y)
    rank = {what: at for at, what in enumerate((*kinds.DOUBTS, *kinds.CHANGES))}
    return table.sort_values("what", key=lambda what: what.map(rank), kind="stable", ignore_index=True)


def summarise(scheme: Scheme, notes: pd.DataFrame) -> dict[str, Any]:
    nodes, pipes = scheme.nodes[scheme.nodes["kept"]], scheme.pipes[scheme.pipes["kept"]]
    lost, counts = scheme.nodes[~scheme.nodes["kept"]], notes["what"].value_counts()
    contents = {
        "pipes": len(pipes),
        "length_m": pipes["length"].sum(),
        "diameters_given": int(pipes["given"].sum()),
        **{f"{kind.name.lower()}s": int((nodes["kind"] == kind).sum()) for kind in NodeKind},
        "hydrant_tests": len(scheme.mains),
        "customers": int(nodes["customers"].sum()),
        "demand_lps": 1e3 * nodes["demand"].sum(),
        "peak_factor": scheme.options.peak_factor,
        "left_out": {
            "pipes": len(scheme.pipes) - len(pipes),
            "customers": int(lost["customers"].sum()),
            "demand_lps": 1e3 * lost["demand"].sum(),
        },
        "crs": scheme.plane.system.code,
        "notes": {what: int(counts.get(what, 0)) for what in (*kinds.DOUBTS, *kinds.CHANGES)},
        "columns": {kind: layer.readings for kind, layer in scheme.layers.items()},
        "warnings": [*_doubts(scheme, notes), *scheme.notes.warnings, *_cautions(scheme)],
    }
    return summary_of("build", contents)


def _doubts(scheme: Scheme, notes: pd.DataFrame) -> Iterator[str]:
    def rows(what: str) -> pd.DataFrame:
        return notes[notes["what"] == what]

    def with_distances(found: pd.DataFrame, name: str) -> str:
        pairs = zip(found[name], found["distance_m"], strict=True)
        return some(f"{each} ({show(distance, 'length', scheme.units)})" for each, distance in pairs)

    if len(found := rows(kinds.NO_SOURCE)) and not scheme.refusal:
        lost = scheme.nodes[~scheme.nodes["kept"]]
        demand = show(lost["demand"].sum(), "flow", scheme.units)
        yield (
            f"Left out, as no pipe joins them to a source: {counted(len(found), 'part')} with "
            f"{counted((~scheme.pipes['kept']).sum(), 'pipe')} and a demand of {demand}, at {some(found['node'])}."
        )
    if len(found := rows(kinds.NEAR_MISS)):
        named = with_distances(found.sort_values("distance_m"), "node")
        remedy = "draw them onto it, or widen --snap"
        if "start" in scheme.layers["pipes"]:
            remedy = "correct the pipes' end nodes, or join the pipes as they are drawn with --column start=none"
        yield f"These nodes come close to a pipe, but do not join it: {named}. If they should, {remedy}."
    if len(found := rows(kinds.FAR_CUSTOMER)):
        reach = show(scheme.options.reach, "length", scheme.units)
        yield f"These customers are over {reach} from any pipe, but are counted: {with_distances(found, 'detail')}."
    if len(found := rows(kinds.CROSSING)):
        yield f"Pipes cross without a junction at {counted(len(found), 'place')}. If they meet, add --join-crossings."
    if len(found := rows(kinds.DUPLICATE)):
        yield f"Lines that were drawn twice count once: {len(found):,}, beside {some(found['node'])}."
    if len(found := rows(kinds.ADDED)):
        yield f"These sources were joined to the nearest pipe by a new, straight one: {with_distances(found, 'node')}."
    if len(found := rows(kinds.RENAMED)):
        changes = some(f"{row.detail} is {row.node or row.pipe}" for row in found.itertuples())
        yield f"EPANET needs ids that differ, without spaces and of at most 31 characters, so {changes}."


def _cautions(scheme: Scheme) -> Iterator[str]:
    if scheme.options.snap_stated and "start" in scheme.layers["pipes"]:
        yield "--snap joined no pipes, as they name their end nodes. To join a layer as drawn, add --column start=none."
    if len(scheme.pattern) and abs(scheme.pattern.mean() - 1) > 0.01:
        yield f"The pattern's mean is {scheme.pattern.mean():.3g}, not 1, so it changes the day's total by that factor."
    if len(scheme.pattern) and scheme.options.peak_factor != 1:
        top = scheme.pattern.max() * scheme.options.peak_factor
        yield f"The peak factor and the pattern multiply: the busiest hour draws {top:.3g} times the demand."
    if len(scheme.mains) > 1:
        yield "Each hydrant test is a supply of its own. On one main, tests together overstate what it gives."


def fact_rows(scheme: Scheme, summary: dict[str, Any]) -> list[tuple[str, str]]:
    units, notes = scheme.units, summary["notes"]
    sources = [(summary[f"{noun.replace(' ', '_')}s"], noun) for noun in ("reservoir", "tank", "hydrant test")]
    demand = show(summary["demand_lps"] / 1e3, "flow", units)
    demand += f" from {counted(summary['customers'], 'customer')}" * bool(summary["customers"])
    demand += f", times a peak factor of {summary['peak_factor']:g}" * (summary["peak_factor"] != 1)
    demand += f", over 24 hours with a peak of {scheme.pattern.max(initial=0):g}" * bool(len(scheme.pattern))
    joins = f"{counted(notes[kinds.SNAP], 'end')} snapped, {counted(notes[kinds.SPLIT], 'split')}"
    if "start" in scheme.layers["pipes"]:
        joins = "by the end nodes that the pipes name" + f"; {joins}" * bool(notes[kinds.SNAP] + notes[kinds.SPLIT])
    else:
        joins = f"as drawn, within {show(scheme.options.snap, 'length', units)}: {joins}"
    joins += f", {counted(notes[kinds.JOINED], 'crossing')} joined" * scheme.options.join_crossings
    ground = scheme.nodes["elevation"][scheme.nodes["kept"] & (scheme.nodes["kind"] == NodeKind.JUNCTION)]
    elevations = " to ".join(show(value, "length", units) for value in (ground.min(), ground.max()))
    rows = [
        ("Sources", ", ".join(counted(count, noun) for count, noun in sources if count)),
        ("Demand", demand),
        ("Elevations", "" if scheme.refusal else "; ".join(filter(None, (elevations, scheme.terrain_reading)))),
        ("Joined", joins),
        ("Lengths", "from their column" if "length" in scheme.layers["pipes"] else "measured on the map"),
        ("Diameters", _diameters(scheme, summary)),
        ("Coordinates", scheme.plane.system.name if scheme.plane.placed else "none"),
        ("Model units", f"{units.flow_unit}, {units.headloss}"),
    ]
    return [row for row in rows if row[1]]


def _diameters(scheme: Scheme, summary: dict[str, Any]) -> str:
    pipes, given = scheme.pipes[scheme.pipes["kept"]], summary["diameters_given"]
    if given == len(pipes):
        alike = "; they are all alike, so `size` takes them as placeholders" * (pipes["diameter"].nunique() == 1)
        return f"all given{alike}"
    placeholder = show(pipes["diameter"][~pipes["given"]].iloc[0], "diameter", scheme.units)
    if not given:
        return f"none given; all are placeholders of {placeholder}, for `size` to replace"
    return f"{given:,} given; the rest, {counted(len(pipes) - given, 'pipe')}, are placeholders of {placeholder}"


def column_rows(scheme: Scheme) -> list[tuple[str, str, str]]:
    """For each file: how its columns were read, and those that were not."""
    return [
        (
            layer.name,
            ", ".join(f"{role} = {reading}" for role, reading in layer.readings.items()) or "its shapes alone",
            some(layer.unused(), 8),
        )
        for layer in scheme.layers.values()
    ]


def total_length(scheme: Scheme, summary: dict[str, Any]) -> str:
    label, si = display_unit("length", scheme.units)
    return f"{summary['length_m'] / si:,.0f} {label}"


def headline(scheme: Scheme, summary: dict[str, Any]) -> str:
    length = total_length(scheme, summary)
    return f"{counted(summary['pipes'], 'pipe')}, {length} in all, and {counted(summary['junctions'], 'junction')}"


def is_mixed(summary: dict[str, Any]) -> bool:
    return 0 < summary["diameters_given"] < summary["pipes"]


def summary_lines(scheme: Scheme, summary: dict[str, Any]) -> Iterator[str]:
    yield f"Built {headline(scheme, summary)}."
    yield from (f"  {name:<12} {text}" for name, text in fact_rows(scheme, summary))
    yield "Columns:"
    for name, read, unused in column_rows(scheme):
        yield f"  {name}: {read}" + f". Not used: {unused}" * bool(unused)
    yield from (f"Warning: {warning}" for warning in summary["warnings"])


def unsized_design(scheme: Scheme) -> str:
    """The given diameters would make the placeholders among them look real, so nothing of the input is protected."""
    pipes = scheme.pipes[scheme.pipes["kept"] & ~scheme.pipes["given"]]
    listed = "".join(f"    {json.dumps(name, ensure_ascii=False)},\n" for name in pipes["id"])
    return (
        "# Sizes the pipes that were built without a diameter, and leaves the others as they are.\n"
        "# Each build writes this file anew: save it under another name before you add to it.\n\n"
        f"[criteria]\nprotect_input = false\n\n[pipes]\nonly = [\n{listed}]\n"
    )
