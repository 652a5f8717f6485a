"""How tank levels, mean flows and energy over an extended period respond to changes in a few solved time steps.

Each step of a run is stood in for by the solved steps most like it, zone by zone. A tank's level is the integral of
its inflow, less what the higher or lower level itself gives back. Where a level switches a link, the switch comes
earlier or later by just enough to make up that tank's difference, and the water and energy of that time are booked to
the other tanks and totals. The shift of later cycles is left out: it averages to nothing, and no design can rely on it.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from netsize.hydraulics.engine import NO_FLOW, State
from netsize.hydraulics.runs import Run
from netsize.hydraulics.sensitivity import Sensitivity
from netsize.hydraulics.simulator import Simulator
from netsize.model.topology import pressure_zones

_WINDOWS = 10  # parts of the run, each of which gives two levels of each tank
_SAMPLES = 200  # steps from which the typical ones are chosen
_AT_LEVEL = 2e-3  # m


@dataclass(frozen=True, eq=False)
class PeriodResponse:
    """Derivatives by the flows of the watched links in the solved steps: their last axes are (steps, links)."""

    level_steps: np.ndarray  # (rows, tanks): the steps of the run at which levels are given
    levels: np.ndarray
    refill_steps: (
        np.ndarray
    )  # (2, tanks): each tank's highest in the closing part; and its highest that is not switched
    refill: np.ndarray
    end: np.ndarray
    mean_flows: np.ndarray  # by watched link first
    energy: np.ndarray  # kWh
    energy_by_lift: np.ndarray  # (steps, pumps)


def _zone_distances(simulator: Simulator, flows: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(steps, others, zones): how unlike the flows into and out of each zone are. With it, (watched links, zones)."""
    network = simulator.network
    zones = pressure_zones(network, across_valves=True)[network.ends[simulator.watched]]
    touches = (zones[:, :, None] == np.unique(zones)).any(axis=1).astype(float)
    scale = np.maximum(abs(flows).mean(axis=0) @ touches, NO_FLOW)
    distances = np.empty((len(flows), len(others), touches.shape[1]))
    for at, other in enumerate(others):
        switched = (abs(flows) > NO_FLOW) != (abs(other) > NO_FLOW)
        distances[:, at] = (abs(flows - other) * (1 + switched)) @ touches / scale
    return distances, touches


def typical_steps(simulator: Simulator, run: Run, chosen: list[int], most: int) -> list[int]:
    """Add the steps that stand in best for the rest of the run, one at a time, until there are `most`."""
    sample = np.unique(np.searchsorted(np.cumsum(run.shares), (np.arange(_SAMPLES) + 0.5) / _SAMPLES))
    distances, _ = _zone_distances(simulator, run.flows[sample], run.flows[np.r_[sample, chosen].astype(int)])
    distances, nearest = distances[:, : len(sample)], distances[:, len(sample) :].min(axis=1, initial=10.0)
    chosen = list(chosen)
    while len(chosen) < most:
        gain = np.maximum(nearest[:, None] - distances, 0).sum(axis=2).mean(axis=0)
        if gain.max() < 0.01:
            break
        chosen.append(int(sample[gain.argmax()]))
        nearest = np.minimum(nearest, distances[:, gain.argmax()])
    return chosen


def _stand_ins(simulator: Simulator, run: Run, solved: np.ndarray) -> np.ndarray:
    """(run's steps, solved steps, watched links): the weight of each solved step. A shut link has none."""
    distances, touches = _zone_distances(simulator, run.flows, solved)
    weights = (distances @ touches.T + 0.02) ** -4.0 * (abs(solved) > NO_FLOW)
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-30) * (abs(run.flows) > NO_FLOW)[:, None]


def _switches(simulator: Simulator, run: Run, rates: np.ndarray) -> np.ndarray:
    """(steps - 1, tanks): the tank reaches a switching level in this step, and its rise or fall is checked."""
    levels, status, setting = run.levels[:, :, None], run.status, run.setting
    marks = simulator.equipment.switching_levels
    reached = (marks >= np.minimum(levels[:-1], levels[1:]) - _AT_LEVEL) & (
        marks <= np.maximum(levels[:-1], levels[1:]) + _AT_LEVEL
    )
    switched = (status[1:] != status[:-1]).any(axis=1) | (setting[1:] != setting[:-1]).any(axis=1)
    checked = (rates[:-1] - rates[1:]) * rates[:-1] > 0.3 * rates[:-1] ** 2
    return reached.any(axis=2) & switched[:, None] & checked


def _peaks(run: Run, rates: np.ndarray, switches: np.ndarray) -> np.ndarray:
    closing, turns = np.where(run.closing[:, None], run.levels, -np.inf), np.zeros(run.levels.shape, dtype=bool)
    turns[1:] = (rates[:-1] > 0) & (rates[1:] <= 0) & ~switches
    turns[-1] = True
    return np.array([closing.argmax(axis=0), np.where(turns, closing, -np.inf).argmax(axis=0)])


def period_response(
    simulator: Simulator, run: Run, states: list[State], factors: Iterable[Sensitivity]
) -> PeriodResponse:
    """`states` are some time steps of the base case, solved with the sizes of the `run`."""
    network, watched, signs = simulator.network, simulator.watched, simulator.tank_signs
    tanks, links, pumps = signs.shape[1], len(watched), simulator.column(network.pumps)
    area, lasting = np.maximum(simulator.equipment.tank_area, 1e-6), np.diff(run.times).astype(float)
    solved = np.array([state.flow[watched] for state in states])
    weights = _stand_ins(simulator, run, solved)

    # A higher level is an extra loss in each link that enters the tank.
    raised = np.zeros((len(network.link_ids), tanks))
    raised[watched] = signs
    by_level = np.zeros((len(states), links, tanks))
    if tanks:
        by_level = np.array([factor.forward(raised)[1][watched] for factor in factors])
    feedback = np.einsum("tkw,kwj->twj", weights[:-1], by_level, optimize=True)
    into = (signs / area).T  # from the links' flows to the tanks' rates of rise
    damping = np.linalg.inv(np.eye(tanks) - lasting[:, None, None] * (into @ feedback))  # implicit Euler

    flow, lift = simulator.pump_duties(run)
    by_flow = np.zeros_like(run.flows)  # kW for more flow at the same head and efficiency
    by_flow[:, pumps] = run.power / np.maximum(flow, NO_FLOW)
    rates, totals = run.flows @ into.T, np.column_stack([run.flows, run.power.sum(axis=1)])
    feedback = np.concatenate([feedback, np.einsum("tw,twj->tj", by_flow[:-1], feedback)[:, None]], axis=1)
    switches = _switches(simulator, run, rates)

    at_tank = np.flatnonzero(signs.any(axis=1))
    shape = len(states), len(at_tank)
    columns = shape[0] * shape[1]
    level, total = np.zeros((tanks, columns)), np.zeros((links + 1, columns))
    refill_steps = _peaks(run, rates, switches)
    refill, rows, row_steps, own = np.zeros((2, tanks, columns)), [], [], np.arange(tanks)
    reach, switching = abs(solved[:, at_tank]).ravel(), set(np.nonzero(switches)[0].tolist())
    for window in np.array_split(np.arange(len(lasting)), max(min(_WINDOWS, len(lasting)), 1)):
        if not len(window):
            continue
        pushes = into[:, None, at_tank] * (weights[window][:, None, :, at_tank] * lasting[window, None, None, None])
        history = pushes.reshape(len(window), tanks, columns)
        for at, step in enumerate(window.tolist()):
            level = history[at] = damping[step] @ (level + history[at])
            for tank in np.flatnonzero(switches[step]) if step in switching else ():
                delay = -level[tank] / (rates[step, tank] - rates[step + 1, tank])
                level = level + np.outer(rates[step] - rates[step + 1], delay)
                total += np.outer(totals[step] - totals[step + 1], delay)
        total += np.tensordot(feedback[window] * lasting[window, None, None], history, ([0, 2], [0, 1]))
        # Once a tank is empty its level responds to nothing, so the step at which it gets there stands for the rest.
        lowest = (run.levels[window + 1] <= run.levels[window + 1].min(axis=0) + _AT_LEVEL).argmax(axis=0)
        for chosen in (lowest, (abs(history) @ reach).argmax(axis=0)):
            rows.append(history[chosen, own])
            row_steps.append(window[chosen] + 1)
        if (here := np.isin(refill_steps - 1, window)).any():
            refill[here] = history[refill_steps[here] - 1 - window[0], np.nonzero(here)[1]]
    simulator.meter.screened(len(lasting) * (4000 + 4 * level.size + weights[0].size))

    def spread(table: np.ndarray) -> np.ndarray:
        full = np.zeros((*table.shape[:-1], len(states), links))
        full[..., at_tank] = table.reshape(*table.shape[:-1], *shape)
        return full

    period, totals_by_flow = max(lasting.sum(), 1.0), spread(total)
    mean_flows = totals_by_flow[:links] / period
    mean_flows[np.arange(links), :, np.arange(links)] += np.einsum("t,tkw->wk", run.shares, weights)
    energy = totals_by_flow[links] + period * np.einsum("t,tw,tkw->kw", run.shares, by_flow, weights)
    by_lift = np.einsum("t,tp,tkp->kp", run.shares, run.power / np.maximum(abs(lift), 1.0), weights[:, :, pumps])
    return PeriodResponse(
        np.array(row_steps, dtype=int).reshape(len(rows), tanks),
        spread(np.array(rows).reshape(len(rows), *level.shape)),
        refill_steps,
        spread(refill),
        spread(level[None]),
        mean_flows,
        energy / 3600,
        by_lift * period / 3600,
    )
