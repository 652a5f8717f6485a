"""One model in its base case: a side of any before-and-after."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from netsize.hydraulics.engine import CUT_OFF_PRESSURE
from netsize.hydraulics.indicators import highest_slopes, network_resilience, resilience
from netsize.hydraulics.runs import Run
from netsize.hydraulics.study import Study
from netsize.model.network import Network
from netsize.sizing.constraints.min_pressure import base_floor
from netsize.sizing.search.smoothing import joints, size_changes


@dataclass(frozen=True, eq=False)
class Conditions:
    network: Network
    run: Run
    customers: np.ndarray  # by node: the junctions that draw water, or all if none does
    velocity: np.ndarray  # the highest, by link; NaN for pumps and valves
    slope: np.ndarray
    demand: np.ndarray  # by node, at the busiest step; NaN for tanks and reservoirs
    indicators: dict[str, Any]  # for summary.json; pressures are those of junctions that draw water
    pump_curves: tuple[np.ndarray | None, ...]


def conditions(study: Study, run: Run) -> Conditions:
    network = study.network
    customers = study.draws if study.draws.any() else network.is_junction
    lowest = np.fmin(np.where(customers, run.low, np.inf), np.inf).argmin()
    velocity = run.peak / np.where(network.is_pipe, study.simulator.engine.own_sizes.area, np.nan)
    demand = np.where(network.is_junction, network.has_demand * study.simulator.demands(run.busiest.flow), np.nan)
    fed = run.low[lowest] > CUT_OFF_PRESSURE
    indicators = {
        "min_pressure_m": run.low[lowest],
        "min_pressure_node": network.node_ids[lowest],
        "min_pressure_time_s": run.times[run.low_at[lowest]],
        "mean_min_pressure_m": np.nanmean(run.low[customers]),
        "max_pressure_m": np.nanmax(run.high[customers]),
        "max_velocity_m_s": velocity[network.is_pipe].max(),
        "resilience_index": resilience(study, run, base_floor(study)) if fed else np.nan,
        "network_resilience": network_resilience(study, run, base_floor(study)) if fed else np.nan,
        "pump_energy_kwh": run.energy if network.duration and len(network.pumps) else None,
        "size_changes": size_changes(joints(network, network.diameter), network.diameter),
    }
    slope, curves = highest_slopes(study, run.peak), study.simulator.equipment.pump_curves
    return Conditions(network, run, customers, velocity, slope, demand, indicators, curves)


def by_id(values: np.ndarray, ids: Sequence[str], wanted: Sequence[str], missing: Any = np.nan) -> np.ndarray:
    """The values of one model's elements, for the elements of another."""
    index = {name: at for at, name in enumerate(ids)}
    return np.append(values, [missing])[np.array([index.get(name, -1) for name in wanted], dtype=int)]


def where_fed(pressure: Any) -> np.ndarray:
    """NaN in place of the meaningless pressure of a junction that is cut off."""
    return np.where(pressure > CUT_OFF_PRESSURE, pressure, np.nan)
