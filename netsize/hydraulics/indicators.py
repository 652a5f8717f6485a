"""Figures that describe a design beyond pass or fail."""

import numpy as np

from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study


def resilience(study: Study, run: Run, floor: np.ndarray) -> float:
    """Todini's index at the busiest step: the share of the power beyond the customers' need that reaches them."""
    network, simulator, state = study.network, study.simulator, run.busiest
    drawn = simulator.demands(state.flow)
    needed = network.elevation + np.nan_to_num(floor, neginf=0.0)
    customers = network.is_junction & (drawn > 0)
    pumped = state.flow[network.pumps] @ simulator.lifts(state.head)
    available = pumped - drawn[~customers] @ state.head[~customers] - drawn[customers] @ needed[customers]
    surplus = drawn[customers] @ (state.head - needed)[customers]
    return float(surplus / available) if available > 1e-12 else np.nan


def highest_slopes(study: Study, flow: np.ndarray) -> np.ndarray:
    """By link, the friction slope of the model's own pipes at these flows; NaN for pumps and valves."""
    sizes, pipes = study.simulator.engine.own_sizes, study.network.is_pipe
    slope = np.full(len(flow), np.nan)
    slope[pipes] = study.simulator.law.slope(flow[pipes], sizes.bore[pipes], sizes.roughness[pipes])
    return slope
