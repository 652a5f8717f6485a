"""The sections that a reviewer turns to: the data, the cases, fire flow, the plant and water age."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from netsize.hydraulics.water_age import SETTLED_BELOW, closing_seconds
from netsize.model.network import NodeKind
from netsize.report.design.findings import Findings
from netsize.report.design.text import age_rows, fire_basis, fire_outcome, sides
from netsize.report.formats.page.document import Block, Facts, Widget, table
from netsize.spec.quantities import show
from netsize.spec.text import some

_PRINTED = 200  # rows
_MOST_CASE_COLUMNS, _MOST_SUPPLIES, _MOST_POINTS = 10, 30, 8
_CASE_COLUMNS = (
    "case demand_lps fire_flow_lps min_pressure_m min_pressure_node min_pressure_time_s min_pressure_limit_m "
    "max_pressure_m max_velocity_m_s max_velocity_pipe max_velocity_limit_m_s met"
)
_FIRE_COLUMNS = (
    "node nodes pressure_before_fire_m required_flow_lps residual_pressure_m available_flow_lps limited_by met"
)


def _titled(widget: Widget, titles: Mapping[str, str]) -> Widget:
    """With some of its columns under other titles."""
    columns = [each | {"title": titles.get(each["title"], each["title"])} for each in widget.data["columns"]]
    return replace(widget, data=widget.data | {"columns": columns})


def data_review(findings: Findings) -> Iterator[Block]:
    if (rows := findings.tables.get("data_review")) is None:
        return
    yield (
        f"EPANET accepts these values of {findings.source.name}, but they look like mistakes, and every result here "
        "rests on them. Nothing was corrected, and a value that is named may still be right."
    )
    shown = table(rows, None, printed=_PRINTED)
    yield _titled(shown, {"Expected": "Suspect because", "Cause": "Likely cause"})


def load_cases(findings: Findings) -> Iterator[Block]:
    cases, units = findings.tables["cases"], findings.model.network.units
    if len(cases) == 1:
        return
    words = [
        "Demand is the customers' total at the case's busiest hour. Pressures are those of the junctions that draw "
        "water, and of open hydrants."
    ]
    if findings.summary["fire"]:
        words.append(fire_basis(findings))
    if (cases["kind"] == "static").any():
        words.append("In the static case every tap is shut and every tank is full, to test the highest pressures.")
    yield " ".join(words)
    # The cases that were named, then the fires and outages from the worst down.
    event = cases["kind"].isin(("fire", "outage"))
    rows = pd.concat([cases[~event], cases[event].sort_values(["met", "min_pressure_m"], kind="stable")])
    timed = len(findings.after.run.times) > 1
    names = [name for name in _CASE_COLUMNS.split() if timed or not name.endswith("time_s")]
    yield _titled(table(rows, units, names, printed=_PRINTED), {"Peak demand": "Demand", "Lowest at": "Time"})


def case_pressures(findings: Findings) -> Iterator[Block]:
    if (rows := findings.tables.get("case_pressures")) is None:
        return
    nodes, groups = findings.tables["nodes"], list(rows.groupby("case", sort=False))
    more = f" case_pressures.csv has all {len(groups)} cases." * (len(groups) > _MOST_CASE_COLUMNS)
    yield f"Each junction's lowest pressure in each case, apart from fires and outages.{more}"
    groups = groups[:_MOST_CASE_COLUMNS]
    # A case's name is the user's text, so it cannot be a column's name, whose ending gives its unit.
    columns = {f"pressure_{at}_m": own["min_pressure_m"].to_numpy() for at, (_, own) in enumerate(groups)}
    wide = nodes[["node", "elevation_m"]].assign(**columns)
    wide = wide.iloc[wide[list(columns)].min(axis=1).reset_index(drop=True).sort_values(kind="stable").index]
    shown = table(wide, findings.model.network.units, lists="nodes", in_tips=False, printed=paper_rows(wide))
    yield _titled(shown, {f"Pressure {at}": str(name) for at, (name, _) in enumerate(groups)})


def paper_rows(rows: pd.DataFrame) -> int:
    """A table of a page or two is printed whole, and a longer one only begins."""
    return len(rows) if len(rows) <= 100 else 30


def fire_flow(findings: Findings) -> Iterator[Block]:
    fire, units = findings.design.fire, findings.model.network.units
    if not (fire and findings.summary["fire"]):
        return
    yield f"{fire_outcome(findings)} {fire_basis(findings)}"
    speed = f", no pipe above {show(fire.max_velocity, 'velocity', units)}" * (fire.max_velocity < float("inf"))
    suction = ", but for suction beside a pump" * bool(len(findings.model.network.pumps))
    pumps = ", every pump on its curve" * bool(len(findings.model.network.pumps))
    yield (
        "The residual pressure is the hydrant's while it gives the required flow. The available flow is the most that "
        f"keeps {show(fire.min_pressure, 'pressure', units)} at the hydrant and at every junction that draws water"
        f"{speed}{pumps}, and no other junction under vacuum{suction}. "
        "Each was confirmed by a run. Both are at the main: losses in the hydrant and its lead are not counted."
    )
    for name, title in (("hydrants", "One hydrant at a time, weakest first"), ("hydrant_groups", "Open together")):
        if (rows := findings.tables.get(name)) is not None:
            rows = rows.iloc[(rows["available_flow_lps"] / rows["required_flow_lps"]).argsort(kind="stable")]
            lists = "nodes" * (name == "hydrants")
            shown = table(rows, units, _FIRE_COLUMNS.split(), title=title, lists=lists, in_tips=False, printed=_PRINTED)
            yield _titled(shown, {"Junction": "Hydrant", "Nodes": "Hydrants"})
    if "hydrant_groups" in findings.tables:
        yield "A group's flows are totals, shared as the required flows are. Its pressures are its lowest hydrant's."


def _supply_as_modelled(findings: Findings) -> Iterator[tuple[str, str]]:
    """What every result rests on: the reservoirs' heads and the pumps' curves."""
    network, units = findings.model.network, findings.model.network.units
    for node in np.flatnonzero(network.node_kind == NodeKind.RESERVOIR):
        yield f"Reservoir {network.node_ids[node]}", f"head of {show(network.elevation[node], 'length', units)}"
    for link, curve in zip(network.pumps, findings.after.pump_curves, strict=True):
        points = [
            f"{show(head, 'length', units)} at {show(flow, 'flow', units)}"
            for flow, head in ([] if curve is None else curve)
        ]
        yield f"Pump {network.link_ids[link]}", some(points, _MOST_POINTS) or "constant power"


def plant(findings: Findings) -> Iterator[Block]:
    network, tables = findings.model.network, findings.tables
    when = "at its busiest time"
    if network.duration:
        when = f"over its {network.duration / 3600:.4g} hours. Supply and intake are means"
        when += ", and a pump's duty is its mean while it runs" * ("pumps" in tables)
    earlier = f"{sides(findings)[0]} stands as before." if "against" in findings.summary else "Before is the input."
    yield f"The base case, {when}. {earlier if findings.before else ''}".strip()
    sources = tables["sources"]
    dull = [name for name in sources if name.startswith("max_supply") and not network.duration]
    if not sources.filter(like="intake").to_numpy().any():
        dull += list(sources.filter(like="intake"))
    yield table(
        sources.drop(columns=dull), network.units, title="Sources", lists="nodes", in_tips=False, printed=_PRINTED
    )
    for name in ("pumps", "valves"):
        if name in tables:
            yield table(tables[name], network.units, title=name.title(), lists="links", in_tips=False, printed=_PRINTED)
    if len(supply := list(_supply_as_modelled(findings))) <= _MOST_SUPPLIES:
        yield Facts(supply, title="The supply as it is modelled, before any pattern")


def water_age(findings: Findings) -> Iterator[Block]:
    if not findings.summary["water_age"]:
        return
    network, nodes = findings.model.network, findings.tables["nodes"]
    yield (
        f"Hours since the water left a reservoir, over the last {closing_seconds(network.duration) / 3600:.4g} hours "
        f"of the base case. An age has settled where under {100 * SETTLED_BELOW:.0f} % of the water was already in the "
        "network when the run began. Elsewhere the run is too short, and the true age is higher."
    )
    rows, title = age_rows(findings), "Where water is drawn"
    if any(before for _, before, _ in rows):
        yield Facts(rows, ("", *sides(findings)), title)
    else:
        yield Facts([(name, now) for name, _, now in rows], (), title)
    nodes = nodes.sort_values(["draws_water", "max_age_h"], ascending=False, kind="stable")
    names = ["node", "draws_water", "max_age_before_h", "max_age_h", "mean_age_before_h", "mean_age_h", "age_settled"]
    yield table(
        nodes, network.units, names, title="Oldest first", lists="nodes", in_tips=False, printed=paper_rows(nodes)
    )
