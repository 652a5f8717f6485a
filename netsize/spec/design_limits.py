"""The criteria, and the load cases, fire flows and outages under which they are judged."""

import math
from typing import Any

import numpy as np

from netsize.errors import InputError
from netsize.spec.design import Criteria, Fire, LoadCase, Outage
from netsize.spec.design_context import Context, setting
from netsize.spec.design_schema import DEFAULT_FIRE_FLOW, CaseKeys, CriteriaKeys, FireKeys, OutageKeys
from netsize.spec.design_text import Key
from netsize.spec.quantities import unit_factors
from netsize.spec.text import did_you_mean, some

_FLOW_COLUMNS = {"flow_lps": unit_factors("flow", None)["L/s"], "flow_gpm": unit_factors("flow", None)["gpm"]}
_FLOW_ENDINGS = {
    **{"lps": "L/s", "lpm": "L/min", "cms": "m3/s", "cmh": "m3/h", "cmd": "m3/d", "mld": "ML/d"},
    **{"m3_per_s": "m3/s", "m3_per_h": "m3/h", "m3_per_d": "m3/d"},
    **{unit: unit for unit in ("gpm", "cfs", "mgd", "imgd", "afd")},
}
_LARGEST_FIRE_FLOW = 5.0  # m3/s; beyond it, the number was meant in another unit


def read_criteria(keys: CriteriaKeys, context: Context) -> Criteria:
    def limit(name: str, kind: str, none: float | None = None, zero: bool = False) -> float:
        value = context.quantity(("criteria", name), getattr(keys, name), kind, none=none, zero=zero)
        context.note_quantity(name, math.inf if value == none else value, kind)
        return value

    min_pressure = limit("min_pressure", "pressure", zero=True)
    max_pressure = limit("max_pressure", "pressure", math.inf)
    max_velocity = limit("max_velocity", "velocity", math.inf)
    min_velocity = limit("min_velocity", "velocity", 0.0, zero=True)
    for kind, low, high in (("pressure", min_pressure, max_pressure), ("velocity", min_velocity, max_velocity)):
        if low >= high:
            raise InputError(
                f"{context.origin.where(('criteria', f'max_{kind}'))}: {context.show(high, kind)} is not above "
                f"min_{kind}, {context.show(low, kind)}. Change one of them."
            )
    max_slope = limit("max_slope", "slope", math.inf)
    tank_drop = limit("tank_drop", "length", zero=True)
    pump_margin = limit("pump_margin", "fraction", zero=True)
    if 0 < pump_margin < 0.01 and "%" not in str(keys.pump_margin):
        context.warn(f'pump_margin was read as {context.show(pump_margin, "fraction")}. Give its unit, as in "5 %".')
    context.note("peak", keys.peak, "yes" if keys.peak else "no")
    only_when_drawing = keys.min_pressure_when == "drawing"
    context.settings["min_pressure_when"] = keys.min_pressure_when
    if only_when_drawing:
        context.readings["min_pressure_when"] = "only while a junction draws"
    context.settings["protect_input"] = "auto" if keys.protect_input is None else keys.protect_input
    if keys.protect_input is not None:
        context.readings["protect_input"] = "yes" if keys.protect_input else "no"
    min_size = 0.0
    if keys.min_size is not None:
        min_size = context.quantity(("criteria", "min_size"), keys.min_size, "diameter", none=0.0, zero=True)
    return Criteria(
        min_pressure,
        max_pressure,
        max_velocity,
        min_velocity,
        max_slope,
        tank_drop,
        pump_margin,
        keys.peak,
        *_node_limits(keys, min_pressure, max_pressure, context),
        *_link_limits(keys, context),
        only_when_drawing,
        keys.protect_input,
        min_size,
    )


def read_cases(entries: list[CaseKeys], criteria: Criteria, context: Context) -> tuple[LoadCase, ...]:
    cases, records, taken = [], [], {"base"}
    for number, keys in enumerate(entries):
        key, name = ("case", number), keys.name or f"case {number + 1}"
        if name.casefold() in taken:
            owner = "the model as it stands" if name.casefold() == "base" else "an earlier case"
            raise InputError(f'{context.origin.where((*key, "name"))}: "{name}" names {owner}. Choose another name.')
        taken.add(name.casefold())
        closed = context.links.select(keys.closed, context.origin, (*key, "closed"))
        opened = context.links.select(keys.open, context.origin, (*key, "open"))
        if len(both := np.intersect1d(closed, opened)):
            raise InputError(
                f"{context.origin.where((*key, 'open'))}: this case both opens and closes {context.link_names(both)}. "
                "Keep each link in one of the two lists."
            )
        nodes = _scaled_junctions(keys, key, context)
        min_pressure, max_velocity = None, criteria.max_velocity
        if keys.min_pressure is not None:
            min_pressure = context.quantity((*key, "min_pressure"), keys.min_pressure, "pressure", zero=True)
        if keys.max_velocity is not None:
            max_velocity = context.quantity((*key, "max_velocity"), keys.max_velocity, "velocity", none=math.inf)
        shut, held_open = tuple(closed.tolist()), tuple(opened.tolist())
        cases.append(LoadCase(name, keys.demand_factor, shut, min_pressure, max_velocity, nodes, held_open))
        record, reading = _describe(
            criteria.min_pressure if min_pressure is None else min_pressure, max_velocity, context
        )
        record |= {"nodes": keys.nodes or ["*"], "open": keys.open}
        records.append({"name": name, "demand_factor": keys.demand_factor, "closed": keys.closed, **record})
        changes = f" at {some(context.network.node_ids[node] for node in nodes)}" if nodes else ""
        for links, state in ((closed, "closed"), (opened, "open")):
            changes += f", {context.link_names(links)} {state}" if len(links) else ""
        context.readings[f"case {name}"] = f"demand x {keys.demand_factor:g}{changes}, {reading}"
    context.settings["cases"] = records
    return tuple(cases)


def _scaled_junctions(keys: CaseKeys, key: Key, context: Context) -> tuple[int, ...] | None:
    if keys.nodes is None or "*" in keys.nodes:
        return None
    nodes = context.select(context.junctions, keys.nodes, (*key, "nodes"))
    if keys.demand_factor == 1:
        context.warn(f"{context.origin.where((*key, 'nodes'))}: this has no effect without a demand_factor.")
    return tuple(nodes.tolist())


def read_fire(keys: FireKeys | None, cases: tuple[LoadCase, ...], context: Context) -> Fire | None:
    """`flow` is drawn at `nodes`; the table `flows` adds hydrants, or gives listed ones a flow of their own."""
    context.settings["fire"] = None
    if keys is None:
        return None
    flows = np.full(len(context.network.node_ids), np.nan)
    named = np.zeros(len(flows), bool)
    record: dict[str, Any] = {}
    flow = context.quantity(("fire", "flow"), DEFAULT_FIRE_FLOW if keys.flow is None else keys.flow, "flow")
    if flow > _LARGEST_FIRE_FLOW:
        raise InputError(
            f"{context.origin.where(('fire', 'flow'))}: {context.show(flow, 'flow')} is no fire flow. "
            'Give its unit, as in "16 L/s" or "1000 gpm".'
        )
    if keys.flows is None or keys.flow is not None or keys.nodes is not None:
        nodes = ["*"] if keys.nodes is None else keys.nodes
        flows[context.select(context.junctions, nodes, ("fire", "nodes"))] = flow
        named[context.junctions.select([name for name in nodes if name != "*"], context.origin, ("fire", "nodes"))] = (
            True
        )
        record |= {**setting("flow", flow, "flow"), "nodes": nodes}
    defaulted = ~np.isnan(flows) & (keys.flow is None)
    if keys.flows is not None:
        table = context.table(("fire", "flows"), keys.flows, ["node", "junction", *_FLOW_COLUMNS])
        listed, given = context.junctions.rows(table, "node", "junction"), table.numbers(_FLOW_COLUMNS)
        table.require((given > 0) & (given <= _LARGEST_FIRE_FLOW), "a fire flow must be above 0 and at most 5000 L/s")
        flows[listed], defaulted[listed], named[listed] = given, False, True
        record["flows"] = table.path.name
    together = _open_together(keys, context)
    if defaulted.any() or (keys.flow is None and any(np.isnan(flows[group]).any() for group in together)):
        context.warn(f"[fire] gives no flow, so {DEFAULT_FIRE_FLOW} is used. Set the flow that your code requires.")
    hydrants = np.flatnonzero(~np.isnan(flows))
    case, record["case"] = _fire_case(keys, cases, context)
    fire = Fire(
        hydrants,
        flows[hydrants],
        *_event_limits("fire", keys, context),
        case=case,
        case_stated=keys.case is not None,
        nodes_defaulted=~named[hydrants],
        together=tuple(tuple(group.tolist()) for group in together),
        together_flows=tuple(tuple(np.nan_to_num(flows[group], nan=flow).tolist()) for group in together),
    )
    limits, reading = _describe(fire.min_pressure, fire.max_velocity, context)
    if together:
        record["together"] = keys.together
        names = (" + ".join(context.network.node_ids[node] for node in group) for group in together)
        reading = f"and at once at {some(names)}, {reading}"
    reading += f', on the highest demand of the case "{record["case"]}"'
    span = dict.fromkeys(context.show(flow, "flow") for flow in (fire.flows.min(), fire.flows.max()))
    context.note("fire", record | limits, f"{' to '.join(span)} at each of {len(hydrants):,} hydrants, {reading}")
    return fire


def _open_together(keys: FireKeys, context: Context) -> list[np.ndarray]:
    key = ("fire", "together")
    groups: dict[tuple[int, ...], np.ndarray] = {}
    for patterns in keys.together:
        group = context.select(context.junctions, patterns, key)
        if len(group) < 2:
            raise InputError(
                f"{context.origin.where(key, patterns[0])}: {some(patterns)} is one hydrant. Put those that are open "
                'at once in the same brackets, such as [["H1", "H2"]].'
            )
        groups[tuple(group.tolist())] = group
    return list(groups.values())


def _fire_case(keys: FireKeys, cases: tuple[LoadCase, ...], context: Context) -> tuple[int, str]:
    """The number and name of the case that fires are drawn on."""
    names = ["base", *(case.name for case in cases)]
    wanted = "base" if keys.case is None else keys.case
    for number, name in enumerate(names):
        if name.casefold() == wanted.casefold():
            return number, name
    raise InputError(
        f'{context.origin.where(("fire", "case"))}: there is no case "{wanted}".{did_you_mean(wanted, names)} '
        f"Add it as a [[case]], or name one of these: {', '.join(names)}."
    )


def read_outage(keys: OutageKeys | None, context: Context) -> Outage | None:
    context.settings["outage"] = None
    if keys is None:
        return None
    pipes = context.select(context.pipes, keys.pipes, ("outage", "pipes"))
    outage = Outage(pipes, *_event_limits("outage", keys, context))
    limits, reading = _describe(outage.min_pressure, outage.max_velocity, context)
    context.note("outage", {"pipes": keys.pipes, **limits}, f"each of {len(pipes):,} pipes shut in turn, {reading}")
    return outage


def _event_limits(table: str, keys: FireKeys | OutageKeys, context: Context) -> tuple[float, float]:
    return (
        context.quantity((table, "min_pressure"), keys.min_pressure, "pressure", zero=True),
        context.quantity((table, "max_velocity"), keys.max_velocity, "velocity", none=math.inf),
    )


def _describe(min_pressure: float, max_velocity: float, context: Context) -> tuple[dict[str, Any], str]:
    record = setting("min_pressure", min_pressure, "pressure") | setting("max_velocity", max_velocity, "velocity")
    speed = f", at most {context.show(max_velocity, 'velocity')}" if math.isfinite(max_velocity) else ""
    return record, f"at least {context.show(min_pressure, 'pressure')}{speed}"


def _link_limits(keys: CriteriaKeys, context: Context) -> tuple[np.ndarray, np.ndarray]:
    least, most = np.full((2, len(context.network.link_ids)), np.nan)
    if keys.link_limits is None:
        return least, most
    factors = unit_factors("flow", None)
    minima, maxima = (
        {f"{end}_flow_{ending}": factors[unit] for ending, unit in _FLOW_ENDINGS.items()} for end in ("min", "max")
    )
    table = context.table(("criteria", "link_limits"), keys.link_limits, ["link", "pipe", *minima, *maxima])
    links = context.links.rows(table, "link", "pipe")
    table.heading(minima, required=table.heading(maxima) is None)
    floor, ceiling = table.numbers(minima, required=False), table.numbers(maxima, required=False)
    table.require(
        ~(floor > ceiling),
        "this link's minimum flow is above its maximum. Change one of them. Against the link's direction, "
        "flows are negative: from -50 to -30, for example",
    )
    context.warnings += table.passed_over()
    least[links], most[links] = floor, ceiling
    context.note("link_limits", table.path.name, f"{table.path.name} ({len(links):,} link{'s' * (len(links) > 1)})")
    return least, most


def _node_limits(keys: CriteriaKeys, low: float, high: float, context: Context) -> tuple[np.ndarray, np.ndarray]:
    lowest, highest = np.full((2, len(context.network.node_ids)), np.nan)
    if keys.node_limits is None:
        return lowest, highest
    factors = unit_factors("pressure", context.network.units)
    minima, maxima = ({f"{end}_pressure_{unit.lower()}": si for unit, si in factors.items()} for end in ("min", "max"))
    table = context.table(("criteria", "node_limits"), keys.node_limits, ["node", "junction", *minima, *maxima])
    nodes = context.junctions.rows(table, "node", "junction")
    table.heading(minima, required=table.heading(maxima) is None)
    floor, ceiling = table.numbers(minima, required=False), table.numbers(maxima, required=False)
    table.require(
        np.where(np.isnan(floor), low, floor) <= np.where(np.isnan(ceiling), high, ceiling),
        "this junction's minimum pressure is above its maximum (a blank takes the criteria's). Change one of them",
    )
    context.warnings += table.passed_over()
    lowest[nodes], highest[nodes] = floor, ceiling
    context.note("node_limits", table.path.name, f"{table.path.name} ({len(nodes):,} junctions)")
    return lowest, highest
