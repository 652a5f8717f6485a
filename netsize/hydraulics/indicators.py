"""Figures that describe a design beyond pass or fail."""

from typing import NamedTuple

import numpy as np

from netsize.hydraulics.engine import State
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study


class Power(NamedTuple):
    """The power of one step over the water's specific weight, in m4/s. Arrays are by node."""

    drawn: np.ndarray  # a source's is negative
    customers: np.ndarray
    needed: np.ndarray  # a customer's head at its minimum pressure; elsewhere the head itself
    surplus: np.ndarray  # what reaches each customer beyond its need
    available: float  # what sources and pumps give beyond that need; NaN if there is none


def power(study: Study, state: State, floor: np.ndarray) -> Power:
    network, simulator = study.network, study.simulator
    drawn = simulator.demands(state.flow)
    customers = network.is_junction & (drawn > 0)
    needed = np.where(customers, network.elevation + np.nan_to_num(floor, neginf=0.0), state.head)
    pumped = state.flow[network.pumps] @ simulator.lifts(state.head)
    available = pumped - drawn[~customers] @ needed[~customers] - drawn[customers] @ needed[customers]
    return Power(drawn, customers, needed, drawn * (state.head - needed), available if available > 1e-12 else np.nan)


def resilience(study: Study, run: Run, floor: np.ndarray) -> float:
    """Todini's index at the busiest step: the share of the power beyond the customers' need that reaches them."""
    found = power(study, run.busiest, floor)
    surplus = found.drawn[found.customers] @ (run.busiest.head - found.needed)[found.customers]
    return float(surplus / found.available)


def uniformity(total: np.ndarray, count: np.ndarray, widest: np.ndarray) -> np.ndarray:
    """The mean bore of the pipes at a junction over the widest, from their sum and number. 1 where there is none."""
    return np.divide(total, count * widest, out=np.ones(np.shape(total)), where=widest > 0)


def network_resilience(study: Study, run: Run, floor: np.ndarray) -> float:
    """Prasad and Park's index (2004): Todini's, with each junction's surplus weighed by its pipes' uniformity."""
    network, nodes = study.network, len(study.network.node_ids)
    ends = network.ends[network.is_pipe].ravel()
    bore, widest = np.repeat(network.diameter[network.is_pipe], 2), np.zeros(nodes)
    np.maximum.at(widest, ends, bore)
    alike = uniformity(np.bincount(ends, bore, nodes), np.bincount(ends, minlength=nodes), widest)
    found = power(study, run.busiest, floor)
    return float(alike @ found.surplus / found.available) if study.draws.any() else np.nan


def highest_slopes(study: Study, flow: np.ndarray) -> np.ndarray:
    """By link, the friction slope of the model's own pipes at these flows; NaN for pumps and valves."""
    sizes, pipes = study.simulator.engine.own_sizes, study.network.is_pipe
    slope = np.full(len(flow), np.nan)
    slope[pipes] = study.simulator.law.slope(flow[pipes], sizes.bore[pipes], sizes.roughness[pipes])
    return slope
