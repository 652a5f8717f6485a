"""The rules of the base case: water must still arrive, and tanks and pumps must fare as in the input."""

from collections import defaultdict

import numpy as np

from . import design as files
from . import toolkit as en
from .limits import by_id, highest, share
from .network import spread
from .runs import TRICKLE

_DAY, _SIX_HOURS = 86400, 21600
_SERVICE = 10 * TRICKLE  # a smaller delivery is nobody's service


def stated_flows(trial):
    table, mean = trial.criteria.get("link_limits"), trial.after.mean(trial.after.flows)
    for bound, sign in (("min", 1), ("max", -1)):
        excess = {}
        for name, limit in files.column(table, "link", f"{bound}_flow").items():
            flow = sum(mean[trial.network.link_at[each]] for each in trial.with_twins([name]))
            excess[name] = share(sign * (limit - flow), limit)
        yield f"link_{bound}_flow", "base", excess


def _stated(trial):
    """The nodes downstream of a link with a stated flow, and those upstream."""
    network, table = trial.network, trial.criteria.get("link_limits")
    names = files.column(table, "link", "min_flow") | files.column(table, "link", "max_flow")
    down, up, heads, tails = defaultdict(list), defaultdict(list), [], []
    for run in (trial.before, trial.after) if names else ():
        for name, start, end, flow in zip(
            run.network.link_ids, run.network.start, run.network.end, run.mean(run.flows), strict=True
        ):
            start, end = (start, end) if flow >= 0 else (end, start)
            if abs(flow) > TRICKLE:
                down[start] += [end] if start in network.junctions else []
                up[end] += [start] if end in network.junctions else []
            if name in names:
                heads.append(end)
                tails.append(start)
    return spread(heads, down), spread(tails, up)


def _kept(trial, was, now):
    return share(was * (1 - trial.criteria["pump_margin"]) - now, was)


def reservoir_inflow(trial):
    for at in set(trial.network.reservoirs) - _stated(trial)[0] if trial.working else ():
        was, now = (run.mean(np.subtract(*run.exchange(at))) for run in (trial.before, trial.after))
        if was > _SERVICE:
            yield "reservoir_inflow", "base", {trial.network.node_ids[at]: _kept(trial, was, now)}


def valve_flow(trial):
    """With placeholders, the setting is a target only if wide pipes reach it: else the valve is a mere cap."""
    network, (fed, feeding) = trial.network, _stated(trial)
    for at in np.flatnonzero(network.link_kind == en.FCV):
        if network.end[at] in fed | feeding:
            continue
        name, model = network.link_ids[at], trial.before if trial.working else trial.widest
        flows, settings = (each[:, model.network.link_at[name]] for each in (model.flows, model.settings))
        if ((settings > 0) & (abs(flows - settings * network.m3s) < 1e-3 * flows)).any() and model.mean(
            flows
        ) > _SERVICE:
            yield "valve_flow", "base", {name: _kept(trial, model.mean(flows), trial.after.mean(trial.after.flows)[at])}


def _has_own_inlet(trial, tank):
    """Whether wide pipes fill the tank from one side while it feeds another, with no way round."""
    network = trial.network
    others = (network.start != tank) & (network.end != tank)
    enters, leaves = trial.widest.exchange(tank)
    beyond = {*network.start[~others], *network.end[~others]} - {tank}
    apart = len(beyond) > 1 and not beyond <= spread([min(beyond)], _neighbours(network, others))
    return ((enters > _SERVICE) & (leaves > _SERVICE)).any() and apart


def _neighbours(network, links):
    found = defaultdict(list)
    for start, end in zip(network.start[links], network.end[links], strict=True):
        found[start].append(end)
        found[end].append(start)
    return found


def tank_inflow(trial):
    """A tank with two pipes can be read by its net flow or by its inlet alone. It must fail both ways."""
    network, criteria = trial.network, trial.criteria
    for tank, area in zip(network.tanks, network.tank_area, strict=True) if not network.duration else ():
        if tank in _stated(trial)[0]:
            continue

        def short(target, now, area=area):
            allowed = np.maximum(criteria["pump_margin"] * target, criteria["tank_drop"] * area / _SIX_HOURS)
            steps = zip(target - allowed - now, target, strict=True)
            return np.array([share(missing, whole) if whole > _SERVICE else -1.0 for missing, whole in steps])

        enters, leaves = trial.after.exchange(tank)
        if trial.working:
            runs = [case.before().exchange(tank) for case in trial.whole_runs]
            net = short(_rate(np.subtract(*runs[0]), [out - into for into, out in runs]), enters - leaves)
            excess = np.minimum(net, short(_rate(runs[0][0], [out for _, out in runs]), enters))
        elif _has_own_inlet(trial, tank):
            excess = short(leaves, enters)
        else:
            continue
        yield "tank_inflow", "base", {network.node_ids[tank]: excess.max()}


def _rate(fills, draws):
    """The lesser of the input's filling rate and its highest draw. Of several cases that draw it, the mildest."""
    highest_draws = [each.max() for each in draws if each.max() > 1e-9]
    return np.minimum(fills, min(highest_draws, default=np.inf))


def inflow_pressure(trial):
    if trial.working:
        was, now = (highest(run.live_pressures)[trial.inflows] for run in (trial.before, trial.after))
        excess = now - was - np.maximum(trial.criteria["pump_margin"] * abs(was), 1)
        yield "inflow_pressure", "base", by_id(trial.network.node_ids, np.flatnonzero(trial.inflows), excess)


def tank_levels(trial):
    network, drop = trial.network, trial.criteria["tank_drop"]
    if not network.duration:
        return
    was, now = (run.pressures[:, network.tanks] for run in (trial.before, trial.after))
    if not trial.working:
        yield "tank_end_level", "base", by_id(network.node_ids, network.tanks, now[0] - drop - now[-1])
        return
    yield "tank_lowest_level", "base", by_id(network.node_ids, network.tanks, was.min(axis=0) - drop - now.min(axis=0))
    closing = max(network.duration / 2, network.duration - _DAY)
    was, now = (
        levels[run.times >= min(closing, run.times[-1])].max(axis=0)
        for levels, run in ((was, trial.before), (now, trial.after))
    )
    yield "tank_refill_level", "base", by_id(network.node_ids, network.tanks, was - drop - now)


def pumping(trial):
    """These excesses are in per cent."""

    def rise(new, old):
        return {"pumps": 100 * ((new - old) / abs(old) - trial.criteria["pump_margin"])}

    def duties(run):
        pumps = run.network.pumps
        flow = run.flows[:, pumps]
        lift = run.heads[:, run.network.end[pumps]] - run.heads[:, run.network.start[pumps]]
        return zip(flow.sum(axis=1), (flow * lift).sum(axis=1) / flow.sum(axis=1).clip(1e-30), strict=True)

    if trial.working and trial.network.duration:
        if trial.before.kwh > 1e-3:
            yield "pump_energy", "base", rise(trial.after.kwh, trial.before.kwh)
    elif trial.working:
        for old, new in zip(duties(trial.before), duties(trial.after), strict=True):
            if old[0] > TRICKLE:
                yield "pump_flow", "base", rise(-new[0], -old[0])
                yield "pump_head", "base", rise(new[1], old[1])


def standby_size(trial):
    """A shut pipe, or one in line with a shut link, keeps its size. netsize has no such criterion: it just keeps it."""
    if not trial.working or trial.choice.get("existing", "replace") != "replace":
        return
    old, new = trial.input, trial.network
    degree, line = np.bincount([*old.start, *old.end]), defaultdict(list)
    idle = abs(trial.before.flows).max(axis=0) < TRICKLE / 10
    for node in old.junctions[degree[old.junctions] == 2]:
        pair = np.flatnonzero((old.start == node) | (old.end == node))
        for at in pair if idle[pair].all() else ():
            line[at] += list(pair)
    grouped = [at for group in trial.choice.get("same_size", []) for at in new.select("link", new.pipes, group)]
    for at in spread(np.flatnonzero(~trial.before.is_open.any(axis=0)), line):
        sizes = trial.catalogs.get(here := trial.given[at], {})
        if len(set(sizes.values())) != 1 or here in grouped:  # among classes, the rating may choose another bore
            continue
        nearest = min(sizes, key=lambda bore: (round(abs(bore - old.bore[at]), 6), bore))
        floor = min(nearest, max((bore for bore in sizes if bore <= old.bore[at] + 1e-6), default=nearest))
        if new.bore[here] < floor - 1e-4 and all(
            abs(c.before().flows[:, at]).max() < TRICKLE / 10 for c in trial.cases
        ):
            yield "standby_size", "base", {old.link_ids[at]: 1.0}


AGAINST_INPUT = [reservoir_inflow, valve_flow, tank_inflow, inflow_pressure, tank_levels, pumping, standby_size]
