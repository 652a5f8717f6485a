"""What the sources, pumps and valves do in the base case, before and after. No rule need forbid a change to show it."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from netsize.hydraulics.engine import NO_FLOW
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.hydraulics.toolkit import Status
from netsize.model.network import LinkKind, NodeKind
from netsize.spec.quantities import show
from netsize.spec.text import some
from netsize.spec.units import Units

Side = tuple[Study, Run]

_REGULATORS = LinkKind.PRV, LinkKind.PSV, LinkKind.FCV
_NOTABLE = 0.1  # of a pump's flow, or of all the reservoirs' supply
_NOTABLE_TIME = 5.0  # % of the run
_RUNNING = 1e4 * NO_FLOW  # L/s: ten times what EPANET lets through a shut link


def before_name(name: str) -> str:
    """The unit stays at the end."""
    words, _, unit = name.rpartition("_")
    return f"{words}_before_{unit}"


def _shares(study: Study, run: Run) -> np.ndarray:
    """Of the time, by step. A steady model is shown at its busiest."""
    return (np.arange(len(run.times)) == run.busiest_at).astype(float) if study.simulator.steady else run.shares


def _sources(study: Study, run: Run) -> pd.DataFrame:
    network, shares = study.network, _shares(study, run)
    nodes = np.flatnonzero(~network.is_junction)
    outflow = -run.flows @ study.simulator.signs_at(nodes)
    outflow = 1e3 * np.where(abs(outflow) > NO_FLOW, outflow, 0.0)
    columns = {
        "source": [network.node_ids[node] for node in nodes],
        "type": np.where(network.node_kind[nodes] == NodeKind.TANK, "tank", "reservoir").astype(object),
        "supply_lps": shares @ outflow.clip(min=0),
        "intake_lps": shares @ (-outflow).clip(min=0),
        "max_supply_lps": outflow.max(axis=0).clip(min=0),
    }
    return pd.DataFrame(columns)


def _pumps(study: Study, run: Run) -> pd.DataFrame:
    network, (flow, head) = study.network, study.simulator.pump_duties(run)
    running = _shares(study, run)[:, None] * (flow > NO_FLOW)
    share, hours = running.sum(axis=0), network.duration / 3600 or np.nan
    weights = running / np.where(share > 0, share, 1.0)
    columns = {
        "pump": [network.link_ids[pump] for pump in network.pumps],
        "duty_flow_lps": 1e3 * (weights * flow).sum(axis=0),
        "duty_head_m": np.where(share > 0, (weights * head).sum(axis=0), np.nan),
        "max_power_kw": run.power.max(axis=0),
        "running_h": share * hours,
        "energy_kwh": run.shares @ run.power * hours,
    }
    return pd.DataFrame(columns)


def _valves(study: Study, run: Run) -> pd.DataFrame:
    network, shares = study.network, _shares(study, run)
    valves = np.flatnonzero(network.link_kind > LinkKind.PUMP)
    columns = {
        "valve": [network.link_ids[valve] for valve in valves],
        "type": [LinkKind(kind).name for kind in network.link_kind[valves]],
        "max_base_flow_lps": 1e3 * np.where(run.peak[valves] > NO_FLOW, run.peak[valves], 0.0),
    }
    regulates = np.isin(network.link_kind[valves], _REGULATORS)
    status = run.status[:, study.simulator.slot(valves[regulates])]
    active, shut = status == Status.ACTIVE, status <= Status.CLOSED
    for name, steps in (("regulating_percent", active), ("wide_open_percent", ~active & ~shut)):
        columns[name] = percent = np.full(len(valves), np.nan)
        percent[regulates] = (100 * shares @ steps).round(9)
    return pd.DataFrame(columns)


def _compared(table: Callable[[Study, Run], pd.DataFrame], after: Side, before: Side | None) -> pd.DataFrame:
    """Each figure is preceded by what it was. Elements are matched by id."""
    found = table(*after)
    if before is None or found.empty:
        return found
    key = found.columns[0]
    earlier = table(*before).set_index(key).reindex(found[key])
    for name in found.select_dtypes("number"):
        found.insert(list(found).index(name), before_name(name), earlier[name].to_numpy(dtype=float))
    return found


def plant_tables(after: Side, before: Side | None) -> dict[str, pd.DataFrame]:
    tables = {"sources": _sources, "pumps": _pumps, "valves": _valves}
    return {name: rows for name, table in tables.items() if len(rows := _compared(table, after, before))}


def _flows(names: pd.Series, before: pd.Series, after: pd.Series, units: Units) -> str:
    rows = zip(names, before / 1e3, after / 1e3, strict=True)
    return some(f"{name} (from {show(old, 'flow', units)} to {show(new, 'flow', units)})" for name, old, new in rows)


def _source_cautions(sources: pd.DataFrame, units: Units) -> Iterator[str]:
    """A tank gives back what it takes, and has rules of its own."""
    rows = sources[sources["type"] == "reservoir"]
    old, new = rows["supply_before_lps"] - rows["intake_before_lps"], rows["supply_lps"] - rows["intake_lps"]
    least = np.maximum(_NOTABLE * np.maximum(abs(old), 0.1 * rows["supply_before_lps"].sum()), _RUNNING)
    if (moved := abs(new - old) > least).any():
        named = _flows(rows["source"][moved], old[moved], new[moved], units)
        sign = " A negative supply is an intake." * bool((np.minimum(old, new)[moved] < 0).any())
        yield f"The mean supply of these reservoirs changes: {named}.{sign} Check it against their yield and licence."


def _link_cautions(rows: pd.DataFrame, flow: str, units: Units) -> Iterator[str]:
    kind, old, new = rows.columns[0], rows[before_name(flow)], rows[flow]
    woken, stopped = (old < _RUNNING / 10) & (new > _RUNNING), (old > _RUNNING) & (new < _RUNNING / 10)
    moved = (abs(new - old) > _NOTABLE * old) & (np.minimum(old, new) > _RUNNING) & (kind == "pump")
    for chosen, text in (
        (woken, "were idle, and now pass water: {}. If they are a reserve, it is now in daily use."),
        (stopped, "passed water, and are now idle: {}."),
        (moved, "run at another duty: {}. Check their efficiency and motors there."),
    ):
        if chosen.any():
            yield f"These {kind}s " + text.format(_flows(rows[kind][chosen], old[chosen], new[chosen], units))


def _regulator_cautions(valves: pd.DataFrame, steady: bool) -> Iterator[str]:
    opened = valves["wide_open_percent"] - valves["wide_open_before_percent"]
    had, has = valves["regulating_before_percent"], valves["regulating_percent"]
    lost = (valves["type"] == "PRV") & (had > 0) & ((opened > _NOTABLE_TIME) | ((opened > 0) & (has == 0)))
    if lost.any():
        rows = zip(valves["valve"][lost], had[lost], has[lost], strict=True)
        named = some(
            name if steady else f"{name} (it regulates {new:.0f} % of the time, from {old:.0f} %)"
            for name, old, new in rows
        )
        yield (
            f"These PRVs no longer regulate{'' if steady else ' as they did'}, but stand wide open: {named}. "
            "The pressure behind them then falls below their setting, and follows the demand."
        )


def plant_cautions(tables: dict[str, pd.DataFrame], study: Study) -> Iterator[str]:
    """The tables must have a "before"."""
    units = study.network.units
    yield from _source_cautions(tables["sources"], units)
    if "pumps" in tables:
        chosen = (
            [pump.id for pump in economics.pumps]
            if (economics := study.design.economics) and not study.as_built
            else []
        )
        yield from _link_cautions(tables["pumps"][~tables["pumps"]["pump"].isin(chosen)], "duty_flow_lps", units)
    if "valves" in tables:
        yield from _regulator_cautions(tables["valves"], study.simulator.steady)
        yield from _link_cautions(tables["valves"], "max_base_flow_lps", units)
