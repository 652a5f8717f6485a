"""The rules that hold in every case: pressures, velocities, ratings, and hydraulics that are possible.

A rule yields (criterion, case, {id: excess}). An excess above 0 is a breach: in metres, m/s or m/km, or see `share`.
"""

import numpy as np

from . import design as files
from . import toolkit as en
from .runs import TRICKLE

VACUUM = -7.0  # m: below this, water does not flow
FALL = 0.1  # m that a junction may lose where the input is below zero
_GRAVITY, _PSI = 9.8158, 0.3048 / 0.4333  # EPANET's


def share(missing, whole):
    """The excess of a flow, scaled so that 0.1 % counts as 2 cm does."""
    return 20 * missing / max(abs(whole), 1e-3)


def by_id(ids, places, excess):
    return {ids[at]: value for at, value in zip(places, excess, strict=True)}


def lowest(values):
    return np.fmin.reduce(values, axis=0)


def highest(values):
    return np.fmax.reduce(values, axis=0)


def _node_limits(trial, quantity):
    table = files.column(trial.criteria.get("node_limits"), "node", quantity)
    return {trial.network.node_at[name]: value for name, value in table.items()}


def _floor(trial, case, low):
    """The pressure that a junction must keep even if it serves nobody."""
    if trial.checking:
        return np.where(trial.near_pump, -np.inf, VACUUM)
    if not trial.working:
        return np.where(trial.near_pump, -np.inf, 0)
    if not (low[trial.network.junctions] < 0.1).any():
        return np.zeros(len(low))
    was = lowest(case.before().live_pressures)
    near = np.where(was < 1e-6, was - FALL, 0)  # a suction at its sump's level is at 0, give or take round-off
    return np.where(trial.near_pump, near, np.where(was < VACUUM, 0, np.maximum(near, VACUUM)))


def minimum_pressure(trial):
    network, own = trial.network, _node_limits(trial, "min_pressure")
    for case in trial.cases:
        run, pressures = case.after, case.after.live_pressures
        served = trial.draws | (run.demands > 0).any(axis=0)
        served[case.hydrants] = True
        needed, floor = np.where(served, case.limits["min_pressure"], -np.inf), _floor(trial, case, lowest(pressures))
        if not case.mishap and not case.limits.get("own_minimum"):
            needed[list(own)] = list(own.values())
        floor = np.where(np.isfinite(needed), np.minimum(floor, needed), floor)
        if trial.criteria["min_pressure_when"] == "drawing":
            needed = np.where((run.demands > 0) | ~served, needed, -np.inf)
        excess = highest(np.maximum(needed, floor) - pressures)
        yield "min_pressure", case.name, by_id(network.node_ids, network.junctions, excess[network.junctions])


def _standing(trial):
    """The name and the highest pressures of each whole run, and of the static state."""
    for case in trial.whole_runs:
        yield case.name, highest(case.after.live_pressures)
    if trial.static.balanced:
        yield "static", np.where(trial.static.reached[0], trial.static.pressures[0], np.nan)


def maximum_pressure(trial):
    network, own = trial.network, _node_limits(trial, "max_pressure")
    if own or np.isfinite(trial.criteria["max_pressure"]):
        for name, high in _standing(trial):
            most = np.where(trial.draws | trial.inflows, trial.criteria["max_pressure"], np.inf)
            most[list(own)] = np.inf if name == "static" else list(own.values())
            yield "max_pressure", name, by_id(network.node_ids, network.junctions, (high - most)[network.junctions])


def pressure_rating(trial):
    network, replaced = trial.network, trial.choice.get("existing", "replace") == "replace"
    was = dict(zip(trial.given, trial.input.bore, strict=True))
    ratings = {
        at: rating
        for at, sizes in trial.catalogs.items()
        for bore, rating in sizes.items()
        if np.isfinite(rating) and abs(bore - network.bore[at]) < 2e-5
        if replaced or abs(bore - was.get(at, 0)) > 2e-5
    }
    for name, high in _standing(trial) if ratings else ():
        high[network.reservoirs] = 0
        ends = np.fmax(high[network.start], high[network.end])
        yield "pressure_rating", name, {network.link_ids[at]: ends[at] - most for at, most in ratings.items()}


def velocity_and_slope(trial):
    network, pipes = trial.network, [*trial.chosen, *trial.twins]
    for case in trial.cases:
        run = case.after
        speed = abs(run.flows[:, pipes]) / (np.pi / 4 * network.bore[pipes] ** 2)
        yield "max_velocity", case.name, by_id(network.link_ids, pipes, speed.max(axis=0) - case.limits["max_velocity"])
        if not case.mishap and np.isfinite(most := trial.criteria["max_slope"]):
            loss = abs(run.heads[:, network.start[pipes]] - run.heads[:, network.end[pipes]])
            friction = (loss - network.minor_loss[pipes] * speed**2 / 2 / _GRAVITY) * run.is_open[:, pipes]
            slope = friction.max(axis=0) / network.length[pipes]
            yield "max_slope", case.name, by_id(network.link_ids, pipes, 1000 * (slope - most))


def balance(trial):
    for case in trial.cases:
        yield "balance", case.name, {"model": -1.0 if case.after.balanced else 1.0}
        yield "tank_empty", case.name, {trial.network.node_ids[at]: 1.0 for at in case.after.drawn_empty}


def _beyond_curve(run):
    network, found = run.network, {}
    for at, end in zip(network.pumps, network.curve_end, strict=True):
        if np.isfinite(end) and (running := run.flows[:, at] > TRICKLE).any():
            found[network.link_ids[at]] = share((run.flows[:, at] - end * run.settings[:, at])[running].max(), end)
    return found


def pump_runout(trial):
    """Placeholders that run a pump off its curve leave room for doubt, so that pump is excused too."""
    excused = {name for name, excess in _beyond_curve(trial.before).items() if excess > 0}
    for case in trial.cases:
        yield "pump_runout", case.name, {k: v for k, v in _beyond_curve(case.after).items() if k not in excused}


def psv_pressure(trial):
    network = trial.network
    for at in np.flatnonzero(network.link_kind == en.PSV):
        for case in trial.cases:
            run = case.after
            if (acts := (run.flows[:, at] > 10 * TRICKLE) & (run.settings[:, at] > 0)).any():
                short = run.settings[:, at] * (_PSI if network.us else 1) - run.pressures[:, network.start[at]]
                yield "psv_pressure", case.name, {network.link_ids[at]: short[acts].max()}


RULES = [minimum_pressure, maximum_pressure, pressure_rating, velocity_and_slope, balance, pump_runout, psv_pressure]
